        for (i = 0; i < ${PREFIX}_${NAME}_VALUES; i++)
            wrong += !is_close(${prefix}_${name}(state)[i], selftest_expected_${name}[step][i]);
