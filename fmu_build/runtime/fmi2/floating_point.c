/* Keeps the FMU's floating-point exceptions from its host, which may trap them.
 *
 * Generated code evaluates both arms of a choice, and the solver tries points at which the equations
 * are not finite. Neither is a fault: it checks its results. So each call that computes masks the
 * traps on entry, and on exit restores them and the host's flags. The work in between must be in a
 * function that is not inlined, or the compiler may move it out. */

#if defined(__GNUC__) && defined(__SSE2__)
/* On x86, <fenv.h> saves and loads the whole x87 environment, which takes longer than a small
 * model's step. These registers are written only if they have to be. */
typedef struct {
    unsigned int sse;
    unsigned short x87_control, x87_status;
} HostFloats;

enum { SSE_MASKS = 0x1F80, X87_EXCEPTIONS = 0x3F };

static void mask_traps(HostFloats *host)
{
    __asm__ __volatile__("stmxcsr %0; fnstcw %1; fnstsw %2"
                         : "=m"(host->sse), "=m"(host->x87_control), "=m"(host->x87_status) : : "memory");
    if (~host->sse & SSE_MASKS) {
        const unsigned int masked = host->sse | SSE_MASKS;
        __asm__ __volatile__("ldmxcsr %0" : : "m"(masked) : "memory");
    }
    if (~host->x87_control & X87_EXCEPTIONS) {
        const unsigned short masked = (unsigned short)(host->x87_control | X87_EXCEPTIONS);
        __asm__ __volatile__("fldcw %0" : : "m"(masked) : "memory");
    }
}

static void restore_traps(const HostFloats *host)
{
    unsigned int sse;
    unsigned short status;
    __asm__ __volatile__("stmxcsr %0; fnstsw %1" : "=m"(sse), "=m"(status) : : "memory");
    if (sse != host->sse) __asm__ __volatile__("ldmxcsr %0" : : "m"(host->sse) : "memory");
    if ((status ^ host->x87_status) & X87_EXCEPTIONS) __asm__ __volatile__("fnclex" : : : "memory");
    if (~host->x87_control & X87_EXCEPTIONS) __asm__ __volatile__("fldcw %0" : : "m"(host->x87_control) : "memory");
}

#elif !defined(RAMAIR_NO_FENV)
#include <fenv.h>

typedef fenv_t HostFloats;

static void mask_traps(HostFloats *host)
{
    feholdexcept(host);
}

static void restore_traps(const HostFloats *host)
{
    fesetenv(host);
}

#else
typedef int HostFloats;
#define mask_traps(host) (void)(host)
#define restore_traps(host) (void)(host)
#endif

/* The body of an FMI function, which returns the status of `call`. */
#define RETURN_UNTRAPPED(call) \
    HostFloats host;           \
    fmi2Status status;         \
    mask_traps(&host);         \
    status = (call);           \
    restore_traps(&host);      \
    return status
