static const ${prefix}_sample selftest_expected_${name}[SELFTEST_STEPS][${size}] = {
${vectors}
};

