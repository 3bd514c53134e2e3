/* A template. It follows the user's preprocessed file, whose names it must not hide. */
struct ramair_data {
    char ramair_not_empty;
$data
};

const unsigned long ramair_size = sizeof(struct ramair_data);

double ramair_get(const void *ramair_memory, int ramair_number)
{
    const struct ramair_data *ramair = ramair_memory;
    switch (ramair_number) {
$gets
    }
    return 0.0;
}

void ramair_put(void *ramair_memory, int ramair_number, double ramair_value)
{
    struct ramair_data *ramair = ramair_memory;
    switch (ramair_number) {
$puts
    }
}

void ramair_defaults(void *ramair_memory)
{
    struct ramair_data *ramair = ramair_memory;
    $defaults
}

void ramair_init(void *ramair_memory, double ramair_time, double ramair_period)
{
    struct ramair_data *ramair = ramair_memory;
    $init
}

void ramair_step(void *ramair_memory, double ramair_time, double ramair_period)
{
    struct ramair_data *ramair = ramair_memory;
    $step
}
