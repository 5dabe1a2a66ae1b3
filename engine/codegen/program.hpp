#pragma once

#include <memory>

#include "engine/codegen/tape.hpp"

namespace saltus::detail {

/// One vector of AVX-512, or two of AVX2.
constexpr int lane_count = 8;

/// A tape that is ready to run, as machine code if possible. It is immutable: threads share it, with a scratch each.
class Program {
public:
    using Function = void (*)(const double* y, const double* held, const double* auxiliary, double* out,
                              double* scratch);

    Program() = default;
    explicit Program(Tape tape) : scratch_size_(tape.scratch_size()), tape_(std::move(tape)) {}
    Program(Function code, int scratch_size) : function_(code), scratch_size_(scratch_size) {}

    void operator()(const double* y, const double* held, const double* auxiliary, double* out, double* scratch) const {
        if (function_ != nullptr) function_(y, held, auxiliary, out, scratch);
        else interpret(tape_, y, held, auxiliary, out, scratch);
    }

    /// Null if it is interpreted.
    Function function() const { return function_; }
    int scratch_size() const { return scratch_size_; }

private:
    Function function_ = nullptr;
    int scratch_size_ = passed::end;
    Tape tape_;
};

/// Turns tapes into programs, and owns their machine code. Threads may share it.
class Compiler {
public:
    explicit Compiler(bool native);
    ~Compiler();

    bool is_native() const { return runtime_ != nullptr; }

    /// Falls back to the interpreter if the processor is unknown, or the system refuses executable memory.
    Program compile(Tape tape) const;

    /// The same tape for `lanes` runs at once, which is 1, 4 or lane_count, with each entry of every array that many
    /// doubles wide. Its function is null if that cannot be done here.
    Program compile_for_lanes(const Tape& tape, int lanes) const;

private:
    struct Runtime;
    std::unique_ptr<Runtime> runtime_;
};

}  // namespace saltus::detail
