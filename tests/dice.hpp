#pragma once

#include <cmath>
#include <cstdlib>
#include <random>
#include <string>
#include <vector>

#include "hybrid/support/basics.hpp"

namespace saltus::detail {

class Dice {
public:
    explicit Dice(int seed) : engine_(seed) {}

    double between(double low, double high) {
        return low + (high - low) * 0x1p-53 * static_cast<double>(engine_() >> 11U);
    }
    double decades(double low, double high) { return std::pow(10, between(low, high)); }
    int below(int end) { return static_cast<int>(engine_() % end); }
    std::string pick(const std::vector<std::string>& choices) { return choices[below(count(choices))]; }

private:
    std::mt19937_64 engine_;
};

/// How many random cases each property gets.
inline int trials(int usual = 300) {
    const char* wanted = std::getenv("SALTUS_TRIALS");
    return wanted != nullptr ? std::stoi(wanted) : usual;
}

}  // namespace saltus::detail
