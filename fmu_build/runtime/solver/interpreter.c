/* Runs a tape: statements as integers, each an operation, a target slot and its operands' slots. */

enum { END_OF_TAPE = 255 };

static void interpret(double *w, const int *op)
{
    while (*op != END_OF_TAPE) {
        switch (*op) {
            RAMAIR_OPERATIONS
        }
    }
}
