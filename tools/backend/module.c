/* The extension. It offers no kernel until a level is chosen, which native/extension.py does. */

#include "runtime.h"

/* This defines SOURCES, DIGEST, LEVELS, ROUTINES, KERNELS, and the slots of `chosen` that wrappers call. */
#include "generated.h"

/* Whatever level the settings name, one that the processor lacks is refused. */
static PyObject *choose_level(PyObject *module, PyObject *name) {
    for (size_t i = 0; i < COUNT(LEVELS); i++) {
        if (PyUnicode_Check(name) && !PyUnicode_CompareWithASCIIString(name, LEVELS[i].name)) {
            if (!has_features(LEVELS[i].features))
                break;
            memcpy(chosen, LEVELS[i].code, sizeof chosen);
            return PyModule_AddFunctions(module, KERNELS) ? NULL : Py_NewRef(Py_True);
        }
    }
    Py_RETURN_FALSE;
}

static PyObject *routine_address(PyObject *module, PyObject *name) {
    for (size_t i = 0; i < COUNT(ROUTINES); i++)
        if (PyUnicode_Check(name) && !PyUnicode_CompareWithASCIIString(name, ROUTINES[i].name))
            return PyLong_FromVoidPtr((void *)chosen[ROUTINES[i].slot]);
    Py_RETURN_NONE;
}

static PyMethodDef FUNCTIONS[] = {
    {"processor", processor, METH_NOARGS},
    {"choose_level", choose_level, METH_O},
    {"routine_address", routine_address, METH_O},
    {NULL},
};

static PyModuleDef DEFINITION = {PyModuleDef_HEAD_INIT, "pastore.native._kernels", NULL, -1, FUNCTIONS};

PyMODINIT_FUNC PyInit__kernels(void) {
    import_array();
    find_features();
    memcpy(pastore_numpy_table, PyArray_API, sizeof pastore_numpy_table);
    PyObject *module = PyModule_Create(&DEFINITION);
    if (module
        && (PyModule_AddStringConstant(module, "sources", SOURCES)
            || PyModule_AddStringConstant(module, "digest", DIGEST)
            || PyModule_AddIntConstant(module, "running_address", (long)pastore_running)))
        Py_CLEAR(module);
    return module;
}
