/* An FMI logger that formats its message, which a Python callback cannot. The listener gets
 * warnings and worse as one text: the component's environment, the status, and the message. */

typedef void Listener(const char *text);

static Listener *listener;

FMI2_Export void set_listener(Listener *function)
{
    listener = function;
}

/* As snprintf, which a DLL without mingw's runtime lacks. */
static size_t print(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    int length;
    va_start(arguments, format);
    length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return (size_t)length;
}

FMI2_Export void log_formatted(fmi2ComponentEnvironment key, fmi2String instance, fmi2Status status,
                               fmi2String category, fmi2String format, ...)
{
    char text[8192];
    va_list arguments;
    size_t head;
    (void)instance, (void)category;
    if (status < fmi2Warning || !format) return;
    head = print(text, sizeof text, "%llu %d ", (unsigned long long)(size_t)key, (int)status);
    va_start(arguments, format);
    vsnprintf(text + head, sizeof text - head, format, arguments);
    va_end(arguments);
    listener(text);
}
