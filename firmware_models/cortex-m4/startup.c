/* From reset to main on a Cortex-M4. Output and the exit status go out by semihosting. */
#include <stdint.h>
#include <stdlib.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88u)
#define FAULT_STATUS 70

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
extern void initialise_monitor_handles(void);
extern int main(void);

void on_reset(void)
{
#if defined(__ARM_FP)
    CPACR |= 0xFu << 20; /* turn the FPU on */
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    for (uint32_t *from = data_image, *to = data_start; to < data_end;)
        *to++ = *from++;
    for (uint32_t *to = bss_start; to < bss_end;)
        *to++ = 0;
    initialise_monitor_handles();
    exit(main());
}

static void on_fault(void)
{
    _Exit(FAULT_STATUS);
}

/* The other faults are off after a reset, and so arrive as a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, on_reset, on_fault, on_fault};
