/* ${meaning}, as of the latest step.
 * It is 0 after a reset. */
#define ${PREFIX}_${NAME}_VALUES ${size}
#define ${PREFIX}_${NAME}_SCALE ${scale}
#define ${PREFIX}_${NAME}_SHIFT ${shift}

static inline ${const}${prefix}_sample ${pointer}${prefix}_${name}(const ${prefix}_state *state)
{
    return state->${member}${first};
}

