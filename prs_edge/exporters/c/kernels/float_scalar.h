/* prs-edge: division in plain C. */

/* b is from 1 to 2^20. */
static inline float divide(float a, float b)
{
    return a / b;
}
