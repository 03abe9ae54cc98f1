/* prs-edge: the core's cycle counter, where there is one. It wraps, so take differences. */
#include <stdint.h>

#if defined(__TI_COMPILER_VERSION__) && defined(_TMS320C6400_PLUS)

#include <c6x.h>

static void start_cycles(void)
{
    TSCL = 0; /* any write starts it */
}

static uint32_t read_cycles(void)
{
    return TSCL;
}

#elif defined(__ARM_ARCH_7M__) || defined(__ARM_ARCH_7EM__) || defined(__ARM_ARCH_8M_MAIN__)

#define DEMCR (*(volatile uint32_t *)0xE000EDFCu)
#define DWT_CTRL (*(volatile uint32_t *)0xE0001000u)
#define DWT_CYCCNT (*(volatile uint32_t *)0xE0001004u)
#define DWT_LAR (*(volatile uint32_t *)0xE0001FB0u)

static void start_cycles(void)
{
    DEMCR |= 1u << 24;     /* power the trace unit */
    DWT_LAR = 0xC5ACCE55u; /* unlock it, as a Cortex-M7 demands */
    DWT_CTRL |= 1u;
}

static uint32_t read_cycles(void)
{
    return DWT_CYCCNT;
}

#else

static void start_cycles(void)
{
}

static uint32_t read_cycles(void)
{
    return 0;
}

#endif
