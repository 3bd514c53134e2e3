/* An FMI logger that formats its message, which a Python callback cannot. It passes the text to
 * the function that the importer gave as the component's environment. */
#include <stdarg.h>
#include <stdio.h>

#include "fmi2Functions.h"

typedef void Listener(int status, const char *text);

FMI2_Export void log_formatted(fmi2ComponentEnvironment listener, fmi2String instance, fmi2Status status,
                               fmi2String category, fmi2String format, ...)
{
    char text[8192];
    va_list arguments;
    (void)instance, (void)category;
    if (!listener || !format) return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    ((Listener *)listener)(status, text);
}
