/* Runs the tape: statements as integers, each an operation, a target slot and its operands' slots. */

enum { ELIMINATE_ROW = 254, END_OF_TAPE = 255 };
enum { ENDING_DIGITS = 64, LEADING_DIGITS = 26 };

/* The digits are the characters from '#' on, but for '?' and the backslash. Each number is the rank of a word. */
static void unpack_tape(int *tape)
{
    const int *words = INTEGERS(MODEL.tape_words), *end = tape + MODEL.tape_length;
    const char *const *line, *c;
    int rank = 0;
    for (line = MODEL.packed_tape; tape < end; line++) {
        for (c = *line; *c; c++) {
            const int digit = *c - '#' - (*c > '?') - (*c > '\\');
            if (digit < ENDING_DIGITS) {
                *tape++ = words[rank * ENDING_DIGITS + digit];
                rank = 0;
            } else {
                rank = rank * LEADING_DIGITS + digit - ENDING_DIGITS + 1;
            }
        }
    }
}

/* A row of a sparse LU, among the integers. An "entry" is a place in the matrix, which has its diagonal first. */
enum {
    ROW_LEFT_COUNT,
    ROW_RIGHT_COUNT,
    ROW_UPPER, /* row: the factors of the entries on the right */
    ROW_LISTS  /* the columns on the right; their entries; then for each on the left its column, entry and factor's slot */
};

/* Factorises row `i`, after those that it has columns of on the left. `rows` has where each is described. */
static void eliminate_row(double *w, double *RAMAIR_RESTRICT work, double *matrix, const int *rows, int i)
{
    const int *row = INTEGERS(rows[i]), count = row[ROW_RIGHT_COUNT];
    const int *columns = row + ROW_LISTS, *entries = columns + count, *first = entries + count;
    const int *left, *end = first + 3 * row[ROW_LEFT_COUNT];
    int j;
    work[i] = matrix[i];
    for (j = 0; j < count; j++) work[columns[j]] = matrix[entries[j]];
    for (left = first; left < end; left += 3) work[left[0]] = matrix[left[1]];
    for (left = first; left < end; left += 3) {
        const int *pivot = INTEGERS(rows[left[0]]);
        const double value = work[left[0]], *upper = w + pivot[ROW_UPPER];
        w[left[2]] = value * matrix[left[0]];
        for (j = 0; j < pivot[ROW_RIGHT_COUNT]; j++) work[pivot[ROW_LISTS + j]] -= value * upper[j];
    }
    matrix[i] = 1.0 / work[i];
    for (j = 0; j < count; j++) w[row[ROW_UPPER] + j] = work[columns[j]] * matrix[i];
}

static void interpret(double *w, const int *op)
{
    while (*op != END_OF_TAPE) {
        switch (*op) {
            RAMAIR_OPERATIONS
        case ELIMINATE_ROW:
            eliminate_row(w, w + op[1], w + op[2], INTEGERS(op[3]), op[4]);
            op += 5;
            break;
        }
    }
}
