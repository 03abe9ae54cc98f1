/* prs-edge: the compiler's target flags choose a path. -DPRS_PORTABLE chooses plain C. */
#ifndef PRS_EDGE_TARGET_H
#define PRS_EDGE_TARGET_H

#define PATH_NAME "portable"

#if defined(__GNUC__)
#define ALIGNED __attribute__((aligned(8)))
#define RESTRICT __restrict
#else
#define ALIGNED
#define RESTRICT
#endif
#define KERNEL static inline

#endif
