// When opus_custom_mode_create fails half-way, it frees pointers that it has not set yet. Zeroed memory makes that
// safe.
#pragma once

#include <stdlib.h>

#define OVERRIDE_OPUS_ALLOC
static inline void* opus_alloc(size_t size) { return calloc(1, size); }
