/* An FMI logger that formats its message, which a Python callback cannot. The listener gets
 * warnings and worse as one text: the component's environment, the status, and the message. */

typedef void Listener(const char *text);

static Listener *listener;

FMI2_Export void set_listener(Listener *function)
{
    listener = function;
}

FMI2_Export void log_formatted(fmi2ComponentEnvironment key, fmi2String instance, fmi2Status status,
                               fmi2String category, fmi2String format, ...)
{
    char text[8192];
    va_list arguments;
    size_t head;
    (void)instance, (void)category;
    if (status < fmi2Warning || !format) return;
    head = (size_t)snprintf(text, sizeof text, "%llu %d ", (unsigned long long)(size_t)key, (int)status);
    va_start(arguments, format);
    vsnprintf(text + head, sizeof text - head, format, arguments);
    va_end(arguments);
    listener(text);
}
