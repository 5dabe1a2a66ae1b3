#include "engine/codegen/program.hpp"

#if SALTUS_JIT
#include "engine/codegen/x86_emitter.hpp"
#endif

namespace saltus::detail {

#if SALTUS_JIT

struct Compiler::Runtime {
    asmjit::JitRuntime jit;

    Program build(const Tape& tape, int lanes) {
        asmjit::CodeHolder code;
        code.init(jit.environment());
        const int scratch_size = emit_x86(tape, lanes, code);
        Program::Function function = nullptr;
        if (scratch_size < 0 || jit.add(&function, &code) != asmjit::kErrorOk) return {};
        return {function, scratch_size};
    }
};

Compiler::Compiler(bool native) {
    const auto& features = asmjit::CpuInfo::host().features().x86();
    if (native && features.hasAVX2() && features.hasFMA()) runtime_ = std::make_unique<Runtime>();
}

Program Compiler::compile_for_lanes(const Tape& tape, int lanes) const {
    if (!is_native()) return {};
    const auto& features = asmjit::CpuInfo::host().features().x86();
    if (lanes < lane_count || (features.hasAVX512_F() && features.hasAVX512_DQ())) return runtime_->build(tape, lanes);
    // A step is one long chain of dependent operations, so a second vector beside it costs little.
    return runtime_->build(interleave(tape), lanes / 2);
}

#else

struct Compiler::Runtime {};

Compiler::Compiler(bool /*native*/) {}
Program Compiler::compile_for_lanes(const Tape& /*tape*/, int /*lanes*/) const { return {}; }

#endif

Compiler::~Compiler() = default;

Program Compiler::compile(Tape tape) const {
    Program native = tape.stores.empty() ? Program() : compile_for_lanes(tape, 1);
    if (native.function() != nullptr) return native;
    return Program(std::move(tape));
}

}  // namespace saltus::detail
