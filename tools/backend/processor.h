/* This processor's model and features, in the terms of native/levels.py. */

#include <cpuid.h>

enum { EAX, EBX, ECX, EDX };
/* The registers that the operating system must save, or a feature cannot be used. */
enum { NO_STATE = 0, AVX_STATE = 0x06, AVX512_STATE = 0xE6 };

static const struct {
    const char *name;
    unsigned leaf, word, bit, state;
} FEATURES[] = {
    {"sse2", 1, EDX, 26, NO_STATE},
    {"sse3", 1, ECX, 0, NO_STATE},
    {"ssse3", 1, ECX, 9, NO_STATE},
    {"fma", 1, ECX, 12, AVX_STATE},
    {"cx16", 1, ECX, 13, NO_STATE},
    {"sse4.1", 1, ECX, 19, NO_STATE},
    {"sse4.2", 1, ECX, 20, NO_STATE},
    {"movbe", 1, ECX, 22, NO_STATE},
    {"popcnt", 1, ECX, 23, NO_STATE},
    {"xsave", 1, ECX, 26, AVX_STATE},
    {"avx", 1, ECX, 28, AVX_STATE},
    {"f16c", 1, ECX, 29, AVX_STATE},
    {"bmi", 7, EBX, 3, NO_STATE},
    {"avx2", 7, EBX, 5, AVX_STATE},
    {"bmi2", 7, EBX, 8, NO_STATE},
    {"avx512f", 7, EBX, 16, AVX512_STATE},
    {"avx512dq", 7, EBX, 17, AVX512_STATE},
    {"avx512cd", 7, EBX, 28, AVX512_STATE},
    {"avx512bw", 7, EBX, 30, AVX512_STATE},
    {"avx512vl", 7, EBX, 31, AVX512_STATE},
    {"avx512vbmi", 7, ECX, 1, AVX512_STATE},
    {"avx512vbmi2", 7, ECX, 6, AVX512_STATE},
    {"gfni", 7, ECX, 8, NO_STATE},
    {"avx512bitalg", 7, ECX, 12, AVX512_STATE},
    {"avx512vpopcntdq", 7, ECX, 14, AVX512_STATE},
    {"sahf", 0x80000001, ECX, 0, NO_STATE},
    {"lzcnt", 0x80000001, ECX, 5, NO_STATE},
};

/* A leaf that the processor lacks reads as zeros. */
static void read_leaf(unsigned leaf, unsigned words[4]) {
    memset(words, 0, 4 * sizeof *words);
    __get_cpuid_count(leaf, 0, &words[EAX], &words[EBX], &words[ECX], &words[EDX]);
}

static unsigned cpuid_word(unsigned leaf, unsigned word) {
    unsigned words[4];
    read_leaf(leaf, words);
    return words[word];
}

static unsigned saved_state(void) {
    unsigned low = 0, high = 0;
    if (cpuid_word(1, ECX) & bit_OSXSAVE)
        __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

/* The model matters only for its pdep, which is slow in all of AMD's before Zen 3. */
static const char *model_name(void) {
    unsigned signature = cpuid_word(1, EAX);
    unsigned family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
    return cpuid_word(0, EBX) == signature_AMD_ebx && family < 0x19 ? "znver1" : "x86-64";
}

/* Each feature that the processor has, with a plus before it and a comma after it. */
static char present[512];

static void find_features(void) {
    unsigned state = saved_state();
    unsigned leaf = 0, words[4];
    present[0] = 0;
    for (size_t i = 0; i < sizeof FEATURES / sizeof *FEATURES; i++) {
        /* A hypervisor makes the instruction slow, so each leaf is read only once. */
        if (FEATURES[i].leaf != leaf)
            read_leaf(leaf = FEATURES[i].leaf, words);
        int is_there = words[FEATURES[i].word] >> FEATURES[i].bit & 1;
        if (is_there && (state & FEATURES[i].state) == FEATURES[i].state)
            strcat(strcat(strcat(present, "+"), FEATURES[i].name), ",");
    }
}

static int has_features(const char *const *needed) {
    for (; *needed; needed++)
        if (!strstr(present, *needed))
            return 0;
    return 1;
}

static PyObject *processor(PyObject *module, PyObject *unused) {
    return Py_BuildValue("ss#", model_name(), present, (Py_ssize_t)strlen(present) - 1);
}
