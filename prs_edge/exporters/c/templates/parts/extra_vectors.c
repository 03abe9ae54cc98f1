static const ${prefix}_sample selftest_expected_${name}[SELFTEST_STEPS][${PREFIX}_${NAME}_VALUES] = {
${vectors}
};

