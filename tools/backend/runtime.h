/* What the generated wrappers and the kernels need, besides libc, Python and NumPy. */

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>

#include "processor.h"

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define ARRAY(object) ((PyArrayObject *)(object))
#define COUNT(items) (sizeof(items) / sizeof *(items))

/* These are the symbols that native/running.py and native/ir.py describe. */
enum { CURRENT_COUNTER, THREAD_KEY };
_Atomic int64_t pastore_running[4];
void *pastore_numpy_table[300];

void numba_gil_ensure(PyGILState_STATE *state) { *state = PyGILState_Ensure(); }

void numba_gil_release(PyGILState_STATE *state) { PyGILState_Release(*state); }

/* Giving up the GIL and taking it back count the kernel, as native/counting.py does. */
static inline PyThreadState *release_gil(void) {
    _Atomic int64_t *counter = (_Atomic int64_t *)atomic_load(&pastore_running[CURRENT_COUNTER]);
    if (!LIKELY(counter == NULL)) {
        atomic_fetch_add(counter, 1);
        pthread_setspecific(pastore_running[THREAD_KEY], (void *)counter);
    }
    return PyEval_SaveThread();
}

static inline void take_gil(PyThreadState *thread) {
    PyEval_RestoreThread(thread);
    if (LIKELY(!atomic_load(&pastore_running[CURRENT_COUNTER])))
        return;
    _Atomic int64_t *counter = pthread_getspecific(pastore_running[THREAD_KEY]);
    if (counter) {
        atomic_fetch_sub(counter, 1);
        pthread_setspecific(pastore_running[THREAD_KEY], NULL);
    }
}

/* Each of these says whether an argument is of a type. The rules are those of native/compiler.py. */

static inline int take_integer(PyObject *object, int64_t *value) {
    if (LIKELY(PyLong_CheckExact(object)) || PyIndex_Check(object)) {
        *value = PyLong_AsLongLong(object);
        return LIKELY(*value != -1) || !PyErr_Occurred();
    }
    *value = PyArray_IsScalar(object, Bool) ? PyObject_IsTrue(object) : -1;
    return *value != -1;
}

static inline int take_float(PyObject *object, double *value) {
    if (!PyFloat_Check(object) && !PyLong_Check(object) && !PyArray_IsScalar(object, Integer)
        && !PyArray_IsScalar(object, Floating) && !PyArray_IsScalar(object, Bool))
        return 0;
    *value = PyFloat_AsDouble(object);
    return *value != -1 || !PyErr_Occurred();
}

static inline int take_flag(PyObject *object, uint8_t *value) {
    if (!PyBool_Check(object) && !PyArray_IsScalar(object, Bool))
        return 0;
    *value = PyObject_IsTrue(object);
    return 1;
}

static inline int is_array(PyObject *object, int item, int dimensions, int flags) {
    if (!PyArray_Check(object))
        return 0;
    PyArrayObject *array = ARRAY(object);
    return PyArray_NDIM(array) == dimensions && PyArray_CHKFLAGS(array, flags) && PyArray_ISNOTSWAPPED(array)
        && (LIKELY(PyArray_TYPE(array) == item) || PyArray_EquivTypenums(PyArray_TYPE(array), item));
}

static inline int is_tuple(PyObject *object, Py_ssize_t size) {
    return PyTuple_Check(object) && PyTuple_Size(object) == size;
}

static PyObject *refuse(const char *kernel) {
    if (!PyErr_Occurred())
        PyErr_Format(PyExc_TypeError, "the annotations of %s do not allow these arguments", kernel);
    return NULL;
}

/* The start of Numba's record of an exception: a pickle of its class, its arguments and its place. */
typedef struct {
    const char *pickle;
    int32_t size;
} Exception;

/* A kernel's status is odd if it failed. It is negative if Python has the exception already. */
static PyObject *raise_from(int status, const Exception *exception) {
    if (status < 0)
        return NULL;
    PyObject *pickle = PyImport_ImportModule("pickle");
    if (!pickle)
        return NULL;
    PyObject *parts = PyObject_CallMethod(pickle, "loads", "y#", exception->pickle, (Py_ssize_t)exception->size);
    Py_DECREF(pickle);
    if (parts) {
        PyErr_SetObject(PyTuple_GetItem(parts, 0), PyTuple_GetItem(parts, 1));
        Py_DECREF(parts);
    }
    return NULL;
}

typedef void (*Code)(void);

typedef struct {
    const char *name;
    const Code *code;
    const char *const *features;
} Level;

typedef struct {
    const char *name;
    int slot;
} Routine;
