/* How the FMI functions reach a wrapped controller. Each variable's number is its value reference. */
extern const unsigned long ramair_size; /* of the data that each function is given */

double ramair_get(const void *data, int number);
void ramair_put(void *data, int number, double value);
void ramair_defaults(void *data);
void ramair_init(void *data, double time, double period);
void ramair_step(void *data, double time, double period);
