/* Functions that do next to nothing, so that a call's own cost shows. */
long increment(long value)
{
    return value + 1;
}

/* Unicorn has no host functions. A hook on this one stands in, and sets the argument that it returns. */
long identity(long value)
{
    return value;
}

long repeat(long (*function)(long), long count)
{
    long value = 0;
    while (count-- > 0)
        value = function(value);
    return value;
}
