#pragma once

#include <deque>
#include <mutex>

#include "engine/codegen/program.hpp"
#include "hybrid/automaton/varied_equations.hpp"

namespace saltus::detail {

class Code;

/// The programs of VariedEquations. Threads share them.
class VariedPrograms {
public:
    VariedPrograms(const Code& code, Graph& copy, int slots);

    Program flow;
    Program definitions;
    Program surfaces;
    Program look;
    std::vector<Program> resets;
    std::vector<bool> has_corners;

    struct Series {
        TangentSeries::Shape shape;
        Program program{};
        int work_size = 0;
        int batch = 1;
        int lanes = 1;
    };
    const Series& series(const TangentSeries::Shape& shape) const;

private:
    const Code& code_;
    mutable std::mutex mutex_;
    mutable std::deque<Series> series_;
};

std::unique_ptr<VariedEquations> make_varied_equations(const Code& code, int slots, const Workplace& workplace);

}  // namespace saltus::detail
