#include "engine/codegen/program.hpp"

#if SALTUS_JIT
#include "engine/codegen/x86_emitter.hpp"
#endif

namespace saltus::detail {

#if SALTUS_JIT

namespace {

using Feature = asmjit::CpuFeatures::X86::Id;

bool host_has(Feature feature) { return asmjit::CpuInfo::host().features().has(feature); }

}  // namespace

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
    if (native && host_has(Feature::kAVX2) && host_has(Feature::kFMA)) runtime_ = std::make_unique<Runtime>();
}

Program Compiler::compile_for_lanes(const Tape& tape, int lanes) const {
    if (!is_native()) return {};
    if (lanes < lane_count || (host_has(Feature::kAVX512_F) && host_has(Feature::kAVX512_DQ)))
        return runtime_->build(tape, lanes);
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
