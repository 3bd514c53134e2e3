/* The little that ramair's DLLs need of the mingw-w64 runtime, which takes zig minutes to build.
 * Windows' own C runtime and zig's compiler runtime have the rest. */
#include <stdio.h>

/* There is nothing to set up: an instance keeps all its state in memory of the importer's. */
int __stdcall DllMainCRTStartup(void *module, unsigned long reason, void *reserved)
{
    (void)module, (void)reason, (void)reserved;
    return 1;
}

/* The name by which zig 0.14 asks for it. */
int __stdcall _DllMainCRTStartup(void *module, unsigned long reason, void *reserved)
{
    return DllMainCRTStartup(module, reason, reserved);
}

/* What `isnan` calls where it is not inlined. */
int __isnan(double x)
{
    return x != x;
}

/* Likewise for `isfinite` and its kin. The numbers are mingw's FP_NAN to FP_ZERO. */
int __fpclassify(double x)
{
    return __builtin_fpclassify(0x100, 0x500, 0x400, 0x4400, 0x4000, x);
}

int __fpclassifyf(float x)
{
    return __builtin_fpclassify(0x100, 0x500, 0x400, 0x4400, 0x4000, x);
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments)
{
    return __stdio_common_vsprintf(_CRT_INTERNAL_PRINTF_STANDARD_SNPRINTF_BEHAVIOR, text, size, format,
                                   NULL, arguments);
}
