/* The output `${name}` of the latest step, and zeros after a reset. The next step overwrites it. */
#define ${PREFIX}_${NAME}_VALUES ${size}
#define ${PREFIX}_${NAME}_SCALE ${scale}
#define ${PREFIX}_${NAME}_SHIFT ${shift}

static inline const ${prefix}_sample *${prefix}_${name}(const ${prefix}_state *state)
{
    return state->${member};
}

