/* The FMI functions that save and restore an instance. docs/fmu.md gives the serialised format. */
#include <stdint.h>

typedef struct {
    const Model *model;
    fmi2CallbackFreeMemory release; /* of the instance that made it, which may be gone */
    int mode, stale;
    double stop_time;
    double w[];
} Snapshot;

#define STATE_MAGIC "RAMAIRST"
enum { STATE_VERSION = 1, GUID_LENGTH = 38 };

/* Where each field of a serialised state begins. A checksum of four bytes follows the numbers. */
enum { AT_VERSION = 8, AT_LENGTH = 12, AT_GUID = 16, AT_MODE = 54, AT_STALE = 55, AT_STOP = 56, AT_NUMBERS = 64 };

static size_t serialised_size(void)
{
    return AT_NUMBERS + 8 * (size_t)MODEL.slot_count + 4;
}

static void write_bits(unsigned char *bytes, uint64_t bits, int count)
{
    int i;
    for (i = 0; i < count; i++, bits >>= 8) bytes[i] = (unsigned char)(bits & 255);
}

static uint64_t read_bits(const unsigned char *bytes, int count)
{
    uint64_t bits = 0;
    while (count--) bits = bits << 8 | bytes[count];
    return bits;
}

/* Copies doubles from this processor's order of bytes to the format's, or back. */
static void copy_doubles(void *target, const void *source, int count)
{
    const double one = 1.0;
    const size_t size = 8 * (size_t)count;
    size_t i;
    if (*(const unsigned char *)&one == 0) {
        memcpy(target, source, size);
    } else {
        for (i = 0; i < size; i++) ((unsigned char *)target)[i] = ((const unsigned char *)source)[i ^ 7];
    }
}

/* Takes the remainder of a CRC-32 through more bytes. */
static uint32_t divide(uint32_t remainder, const unsigned char *bytes, size_t count)
{
    uint32_t table[16];
    size_t i;
    int bit;
    for (i = 0; i < 16; i++) {
        table[i] = (uint32_t)i;
        for (bit = 0; bit < 4; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xEDB88320u : 0);
    }
    for (i = 0; i < count; i++) {
        remainder ^= bytes[i];
        remainder = remainder >> 4 ^ table[remainder & 15];
        remainder = remainder >> 4 ^ table[remainder & 15];
    }
    return remainder;
}

/* The CRC-32 of zip and Ethernet.
 *
 * Its polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so also that in x^32. A word of 32
 * bits therefore leaves the same remainder as its copies 145, 183, 211 and 300 words on. Passing
 * each word on in that way takes no table, and leaves only the last 300 to be divided. */
static uint32_t checksum(const unsigned char *bytes, size_t count)
{
    enum { REACH = 300, STRIDE = 256 };
    uint32_t words[REACH + STRIDE] = {0xFFFFFFFFu}; /* the last that were passed on, then the next */
    uint32_t word;
    size_t i;
    if (count < 4 * (REACH + STRIDE)) return ~divide(0xFFFFFFFFu, bytes, count);
    for (; count >= 4 * (REACH + STRIDE); bytes += 4 * STRIDE, count -= 4 * STRIDE) {
        memcpy(words + REACH, bytes, 4 * STRIDE);
        for (i = 0; i < STRIDE; i++) words[REACH + i] ^= words[i] ^ words[i + 89] ^ words[i + 117] ^ words[i + 155];
        memmove(words, words + STRIDE, 4 * REACH);
    }
    for (i = 0; i < REACH; i++, bytes += 4, count -= 4) {
        memcpy(&word, bytes, 4);
        word ^= words[i];
        if (i + 89 < REACH) word ^= words[i + 89];
        if (i + 117 < REACH) word ^= words[i + 117];
        if (i + 155 < REACH) word ^= words[i + 155];
        words[i] = word;
    }
    return ~divide(divide(0, (const unsigned char *)words, 4 * REACH), bytes, count);
}

static int is_index(double value, int least, int most)
{
    return value >= least && value <= most && value == floor(value);
}

/* A checksum can be forged, so every slot that the runtime uses as an index is checked here. */
static int has_sound_indices(const Snapshot *saved)
{
    const int started = !(saved->stale & STALE_START), mode = saved->mode;
    const double *w = saved->w;
    int i, k, sound = mode && !(mode & (mode - 1)) && mode <= FAILED && saved->stale <= STALE_ALL;
    sound &= started || !(mode & (STEPPING | TERMINATED));
    for (i = 0; i < MODEL.delays_count; i++) {
        const Delay *delay = MODEL.delays + i;
        sound &= is_index(w[delay->history + HISTORY_OLDEST], 0, delay->capacity - 1);
        sound &= is_index(w[delay->history + HISTORY_COUNT], started, delay->capacity);
    }
    for (i = 0; i < MODEL.partitions_count; i++) {
        const double *status = w + MODEL.partitions[i].status;
        sound &= is_index(status[STATUS_STAGE], 0, 1 << 24) && is_index(status[STATUS_PIECE], 0, 1 << 24);
    }
    for (i = 0; i < MODEL.loops_count; i++) {
        const Loop *loop = MODEL.loops + i;
        const double *pivots = w + band_pivots(loop);
        for (k = 0; k < loop->size; k++) sound &= is_index(pivots[k], 0, loop->size - 1);
    }
    return sound;
}

static Snapshot *new_snapshot(Instance *m, const char *call)
{
    Snapshot *saved = m->callbacks.allocateMemory(1, sizeof *saved + (size_t)MODEL.slot_count * sizeof(double));
    if (!saved) {
        (void)REFUSE(m, "%s ran out of memory.", call);
        return NULL;
    }
    saved->model = &MODEL;
    saved->release = m->callbacks.freeMemory;
    return saved;
}

static int is_own_snapshot(Instance *m, const char *call, const Snapshot *saved)
{
    if (!is_given(m, call, saved)) return 0;
    if (saved->model != &MODEL) (void)REFUSE(m, "%s was given the state of another FMU.", call);
    return saved->model == &MODEL;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state)
{
    static const char call[] = "fmi2GetFMUstate";
    Instance *m = c;
    Snapshot *saved;
    if (!is_given(m, call, state) || (*state && !is_own_snapshot(m, call, *state))) return fmi2Error;
    saved = *state ? *state : new_snapshot(m, call);
    if (!saved) return fmi2Error;
    saved->mode = m->mode;
    saved->stale = m->solver.stale;
    saved->stop_time = m->stop_time;
    copy(saved->w, m->solver.w, MODEL.slot_count);
    *state = saved;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state)
{
    Instance *m = c;
    const Snapshot *saved = state;
    if (!is_own_snapshot(m, "fmi2SetFMUstate", saved)) return fmi2Error;
    m->mode = saved->mode;
    m->solver.stale = saved->stale;
    m->stop_time = saved->stop_time;
    copy(m->solver.w, saved->w, MODEL.slot_count);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state)
{
    if (c && (!state || !*state)) return fmi2OK;
    if (!c || !is_own_snapshot(c, "fmi2FreeFMUstate", *state)) return fmi2Error;
    ((Snapshot *)*state)->release(*state);
    *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
{
    static const char call[] = "fmi2SerializedFMUstateSize";
    if (!is_own_snapshot(c, call, state) || !is_given(c, call, size)) return fmi2Error;
    *size = serialised_size();
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte buffer[], size_t size)
{
    static const char call[] = "fmi2SerializeFMUstate";
    Instance *m = c;
    const Snapshot *saved = state;
    const size_t length = serialised_size();
    unsigned char *bytes = (unsigned char *)buffer;
    if (!is_own_snapshot(m, call, saved) || !is_given(m, call, bytes)) return fmi2Error;
    if (size < length) {
        return REFUSE(m, "%s needs %lu bytes, not %lu.", call, (unsigned long)length, (unsigned long)size);
    }
    memcpy(bytes, STATE_MAGIC, AT_VERSION);
    write_bits(bytes + AT_VERSION, STATE_VERSION, 4);
    write_bits(bytes + AT_LENGTH, length, 4);
    memcpy(bytes + AT_GUID, MODEL.guid, GUID_LENGTH);
    bytes[AT_MODE] = (unsigned char)saved->mode;
    bytes[AT_STALE] = (unsigned char)saved->stale;
    copy_doubles(bytes + AT_STOP, &saved->stop_time, 1);
    copy_doubles(bytes + AT_NUMBERS, saved->w, MODEL.slot_count);
    write_bits(bytes + length - 4, checksum(bytes, length - 4), 4);
    return fmi2OK;
}

/* Why the bytes are no state of this FMU, or NULL. */
static const char *format_problem(const unsigned char *bytes, size_t size)
{
    const size_t length = serialised_size();
    if (size < AT_NUMBERS) return "it is cut short";
    if (memcmp(bytes, STATE_MAGIC, AT_VERSION) != 0) return "it was not saved by a ramair FMU";
    if (read_bits(bytes + AT_VERSION, 4) != STATE_VERSION) return "its format has another version";
    if (memcmp(bytes + AT_GUID, MODEL.guid, GUID_LENGTH) != 0) return "it was saved by an FMU with another GUID";
    if (size < length) return "it is cut short";
    if (read_bits(bytes + AT_LENGTH, 4) != length) return "it is corrupted";
    return read_bits(bytes + length - 4, 4) != checksum(bytes, length - 4) ? "it is corrupted" : NULL;
}

/* Always makes a new snapshot: the standard does not ask the importer to initialise `*state`. */
fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte buffer[], size_t size, fmi2FMUstate *state)
{
    static const char call[] = "fmi2DeSerializeFMUstate";
    Instance *m = c;
    const unsigned char *bytes = (const unsigned char *)buffer;
    const char *problem;
    if (!is_given(m, call, bytes) || !is_given(m, call, state)) return fmi2Error;
    problem = format_problem(bytes, size);
    if (!problem) {
        Snapshot *saved = new_snapshot(m, call);
        if (!saved) return fmi2Error;
        saved->mode = bytes[AT_MODE];
        saved->stale = bytes[AT_STALE];
        copy_doubles(&saved->stop_time, bytes + AT_STOP, 1);
        copy_doubles(saved->w, bytes + AT_NUMBERS, MODEL.slot_count);
        if (has_sound_indices(saved)) {
            *state = saved;
            return fmi2OK;
        }
        saved->release(saved);
        problem = "it is corrupted";
    }
    return REFUSE(m, "The saved state cannot be read: %s.", problem);
}
