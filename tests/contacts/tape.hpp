#pragma once

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

template <typename T>
T read() {
    T value{};
    std::cin >> value;
    return value;
}

template <typename T>
std::vector<T> read(int count) {
    std::vector<T> values(count);
    for (T& value : values) value = read<T>();
    return values;
}

/// A straight-line program, read from standard input as terms.py writes it.
class Tape {
public:
    Tape() : slots_(read<int>()) {
        for (int slot = 0; slot < std::ssize(slots_); ++slot) {
            const auto head = read<std::string>();
            if (head == "number") {
                slots_[slot] = read<double>();
            } else {
                lines_.push_back({head[0], slot, read<int>(), read<int>()});
            }
        }
    }

    double& operator[](int slot) { return slots_[slot]; }

    void run() {
        for (const Line& line : lines_) slots_[line.slot] = apply(line.initial, slots_[line.a], slots_[line.b]);
    }

private:
    struct Line {
        char initial;
        int slot, a, b;
    };

    static double apply(char initial, double a, double b) {
        switch (initial) {
            case '+': return a + b;
            case '-': return a - b;
            case '*': return a * b;
            case '/': return a / b;
            case 's': return std::sin(a);
            case 'c': return std::cos(a);
            case 'h': return std::sqrt(a * a + b * b);
            default: return std::min(a, b);
        }
    }

    std::vector<double> slots_;
    std::vector<Line> lines_;
};
