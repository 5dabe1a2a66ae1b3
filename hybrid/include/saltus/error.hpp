#pragma once

#include <stdexcept>

#include "saltus/export.h"

namespace saltus {

/// A wrong model, option or argument. Numerical outcomes are not errors: see Status.
class SALTUS_API Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace saltus
