/* How generated code describes a wrapped controller to the FMI functions. */
#include <math.h>

enum { REAL, INTEGER, BOOLEAN };
enum { INPUT, TUNABLE, FIXED, OUTPUT, LOCAL };

typedef struct {
    const char *name;
    int type, role;
    double start, min, max;
} Variable;

typedef struct {
    const char *guid;
    int count;
    const Variable *variables;
    double period;       /* 0 for one call in each communication step */
    int init_has_inputs; /* so it is called again when one changes before the start */
    const char *globals; /* the state that it keeps outside its structs, if any */
} Controller;
