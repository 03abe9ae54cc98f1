        for (i = 0; i < ${PREFIX}_${NAME}_VALUES; i++)
            wrong += !is_close(state->${member}[i], selftest_expected_${name}[step][i]);
