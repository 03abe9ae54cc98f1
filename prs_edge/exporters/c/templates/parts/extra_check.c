        for (i = 0; i < ${size}; i++)
            wrong += !is_close(state->${member}[i], selftest_expected_${name}[step][i]);
