/* Starts a program on Windows' own C runtime, since zig takes minutes to build that of mingw-w64. */
#include <corecrt_startup.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **arguments);

void __main(void) {}

void mainCRTStartup(void)
{
    _configure_narrow_argv(_crt_argv_unexpanded_arguments);
    exit(main(*__p___argc(), *__p___argv()));
}

int vfprintf(FILE *file, const char *format, va_list arguments)
{
    return __stdio_common_vfprintf(0, file, format, NULL, arguments);
}

#define RETURN_WITH_ARGUMENTS(call) \
    va_list arguments;              \
    int result;                     \
    va_start(arguments, format);    \
    result = (call);                \
    va_end(arguments);              \
    return result

int fprintf(FILE *file, const char *format, ...)
{
    RETURN_WITH_ARGUMENTS(vfprintf(file, format, arguments));
}

int printf(const char *format, ...)
{
    RETURN_WITH_ARGUMENTS(vfprintf(stdout, format, arguments));
}

int fscanf(FILE *file, const char *format, ...)
{
    RETURN_WITH_ARGUMENTS(__stdio_common_vfscanf(0, file, format, NULL, arguments));
}
