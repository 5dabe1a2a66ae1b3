#include "engine/codegen/x86_emitter.hpp"

#include <dlfcn.h>

#include <bit>
#include <string>
#include <utility>

#include "engine/codegen/register_file.hpp"

// Stands in for `stderr` inside asmjit; engine/CMakeLists.txt says why.
extern "C" {
__attribute__((visibility("hidden"))) FILE* saltus_asmjit_stderr = stderr;
}

namespace saltus::detail {

namespace {

namespace x86 = asmjit::x86;
namespace Inst = x86::Inst;

/// The vector form of a function, from the C library's own libmvec. Each lane's result depends on that lane alone.
void* vector_function(const LibraryFunction& function, int lanes) {
    if (!function.is_offered()) return nullptr;
    static void* const library = dlopen("libmvec.so.1", RTLD_NOW);
    const std::string name =
        std::string(lanes == 8 ? "_ZGVeN8" : "_ZGVdN4") + (function.binary != nullptr ? "vv_" : "v_") + function.name;
    return library != nullptr ? dlsym(library, name.c_str()) : nullptr;
}

class Emitter {
public:
    Emitter(const Tape& tape, int lanes, asmjit::CodeHolder& code)
        : tape_(tape),
          lanes_(lanes),
          as_(&code),
          file_(tape, lanes == 8 ? 31 : 15),
          pool_(as_.SALTUS_RENAMED(newLabel, new_label)()),
          constant_place_(tape.steps.size(), -1),
          stored_at_(tape.steps.size(), -1),
          constants_{1, -0.0, std::bit_cast<double>(INT64_MAX), 0, rough::base, rough::bias} {
        calls_ = std::any_of(tape.steps.begin(), tape.steps.end(),
                             [](const Node& step) { return step.op >= Op::sin && step.op <= Op::hypot; });
        bases_ = calls_ ? std::array<x86::Gp, 5>{x86::rbx, x86::r12, x86::r13, x86::r14, x86::r15} : arguments_;
    }

    int emit() {
        as_.endbr64();
        // Five pushes also leave the stack aligned for calls.
        for (int k = 0; k < 5 && calls_; ++k) {
            as_.push(bases_[k]);
            as_.mov(bases_[k], arguments_[k]);
        }
        auto store = tape_.stores.begin();
        std::span<const Tape::Convolution> sums = tape_.convolutions;
        for (place_ = 0; place_ < count(tape_.steps); ++place_) {
            while (!sums.empty() && sums[0].place == place_) sums = sums.subspan(emit_convolutions(sums));
            if (tape_.steps[place_].op > Op::load) emit_step(tape_.steps[place_]);
            for (; store != tape_.stores.end() && store->source == place_; ++store) {
                op(Inst::kIdVmovsd, Inst::kIdVmovupd, entry(Array::out, store->index), in_register(place_));
                stored_at_[place_] = store->index;
            }
            file_.drop_if_dead(place_);
        }
        if (lanes_ > 1 || has_upper_halves_) as_.vzeroupper();
        for (int k = 4; k >= 0 && calls_; --k) as_.pop(bases_[k]);
        as_.ret();
        as_.align(asmjit::AlignMode::kData, 64);
        as_.bind(pool_);
        for (const double value : constants_) as_.SALTUS_RENAMED(embedDouble, embed_double)(value, lanes_);
        as_.SALTUS_RENAMED(embedDouble, embed_double)(0);  // a scalar's bitwise operations read two doubles
        return failed_ ? -1 : passed::end + file_.slots_used();
    }

private:
    enum Fixed { one, sign_bit, all_but_sign, zero, rough_base, rough_bias };
    static constexpr int less = 1;
    static constexpr int less_equal = 2;
    static constexpr int equal = 0;
    static constexpr int not_equal = 4;

    x86::Vec vec(int reg) const {
        const auto id = static_cast<std::uint32_t>(reg);
        return lanes_ == 1 ? x86::Vec(x86::xmm(id)) : (lanes_ == 4 ? x86::Vec(x86::ymm(id)) : x86::Vec(x86::zmm(id)));
    }
    x86::Vec spare() const { return vec(file_.registers()); }
    x86::Mem entry(Array array, int index) const {
        return x86::ptr(bases_[static_cast<int>(array)], 8 * lanes_ * index);
    }
    x86::Mem pooled(int index) const { return x86::ptr(pool_, 8 * lanes_ * index); }

    template <class... Operands>
    void op(asmjit::InstId scalar, asmjit::InstId packed, const Operands&... operands) {
        failed_ |= as_.emit(lanes_ == 1 ? scalar : packed, operands...) != asmjit::kErrorOk;
    }

    template <class... Operands>
    void whole(asmjit::InstId id, const Operands&... operands) {
        op(id, id, operands...);
    }

    x86::Mem home(int value) {
        const Node& step = tape_.steps[value];
        if (step.op == Op::load) return entry(step.array, step.index);
        if (step.op != Op::constant && stored_at_[value] >= 0) return entry(Array::out, stored_at_[value]);
        if (step.op != Op::constant) return entry(Array::scratch, passed::end + file_.spill_slot(value));
        if (constant_place_[value] < 0) {
            constant_place_[value] = count(constants_);
            constants_.push_back(step.value);
        }
        return pooled(constant_place_[value]);
    }

    void evict(int reg) {
        const int value = file_.holder(reg);
        if (value != RegisterFile::absent && file_.is_only_copy(value) && stored_at_[value] < 0) {
            file_.give_spill_slot(value);
            op(Inst::kIdVmovsd, Inst::kIdVmovupd, home(value), vec(reg));
        }
        file_.assign(reg, RegisterFile::absent);
    }

    x86::Vec claim(int value) {
        const int reg = file_.choose(place_);
        evict(reg);
        file_.assign(reg, value);
        return vec(reg);
    }

    x86::Vec in_register(int value) {
        if (file_.register_of(value) != RegisterFile::absent) return vec(file_.register_of(value));
        const x86::Vec reg = claim(value);
        op(Inst::kIdVmovsd, Inst::kIdVmovupd, reg, home(value));
        return reg;
    }

    asmjit::Operand anywhere(int value) {
        if (file_.register_of(value) != RegisterFile::absent) return vec(file_.register_of(value));
        return home(value);
    }

    /// Claims the result's register. It may be that of an operand which is not needed again.
    x86::Vec result(const Node& step) {
        for (int k = 0; k < operand_count(step.op); ++k) {
            const int reg = file_.register_of(step.operands[k]);
            if (reg == RegisterFile::absent || !file_.dies_at(place_, k)) continue;
            file_.assign(reg, place_);
            return vec(reg);
        }
        return claim(place_);
    }

    void emit_step(const Node& step) {
        if (step.op >= Op::sin && step.op <= Op::hypot) emit_call(step);
        else if (operand_count(step.op) == 1) emit_unary(step);
        else if (step.op == Op::select) emit_select(step);
        else if (step.op == Op::clip) emit_clip(step);
        else if (operand_count(step.op) == 3) emit_fused(step);
        else emit_binary(step);
        file_.consume(place_);
    }

    void emit_unary(const Node& step) {
        const x86::Vec x = in_register(step.operands[0]);
        const x86::Vec to = result(step);
        const asmjit::Imm rounding(step.op == Op::floor ? 9 : 10);
        if (step.op == Op::negate) {
            whole(Inst::kIdVxorpd, to, x, pooled(sign_bit));
        } else if (step.op == Op::abs) {
            whole(Inst::kIdVandpd, to, x, pooled(all_but_sign));
        } else if (step.op == Op::rough_log2) {
            whole(Inst::kIdVpsrlq, to, x, asmjit::Imm(rough::shift));
            whole(Inst::kIdVorpd, to, to, pooled(rough_base));
            op(Inst::kIdVsubsd, Inst::kIdVsubpd, to, to, pooled(rough_bias));
        } else if (step.op == Op::rough_exp2) {
            op(Inst::kIdVaddsd, Inst::kIdVaddpd, to, x, pooled(rough_bias));
            whole(Inst::kIdVpsllq, to, to, asmjit::Imm(rough::shift));
        } else if (step.op == Op::sqrt) {
            lanes_ == 1 ? whole(Inst::kIdVsqrtsd, to, x, x) : whole(Inst::kIdVsqrtpd, to, x);
        } else {
            lanes_ == 1 ? whole(Inst::kIdVroundsd, to, x, x, rounding)
                        : whole(lanes_ == 8 ? Inst::kIdVrndscalepd : Inst::kIdVroundpd, to, x, rounding);
        }
    }

    void emit_binary(const Node& step) {
        auto [first, second, unused] = step.operands;
        if ((step.op == Op::add || step.op == Op::multiply) && file_.register_of(first) == RegisterFile::absent)
            std::swap(first, second);
        const x86::Vec a = in_register(first);
        const asmjit::Operand b = anywhere(second);
        const x86::Vec to = result(step);
        switch (step.op) {
            case Op::add: return op(Inst::kIdVaddsd, Inst::kIdVaddpd, to, a, b);
            case Op::subtract: return op(Inst::kIdVsubsd, Inst::kIdVsubpd, to, a, b);
            case Op::multiply: return op(Inst::kIdVmulsd, Inst::kIdVmulpd, to, a, b);
            case Op::divide: return op(Inst::kIdVdivsd, Inst::kIdVdivpd, to, a, b);
            case Op::minimum:
            case Op::both: return op(Inst::kIdVminsd, Inst::kIdVminpd, to, a, b);
            case Op::maximum:
            case Op::either: return op(Inst::kIdVmaxsd, Inst::kIdVmaxpd, to, a, b);
            default: break;
        }
        compare(a, b, step.op == Op::less ? less : (step.op == Op::less_equal ? less_equal : equal));
        if (lanes_ == 8) as_.k(x86::k1).z().emit(Inst::kIdVmovupd, to, pooled(one));
        else whole(Inst::kIdVandpd, to, spare(), pooled(one));
    }

    void emit_clip(const Node& step) {
        const x86::Vec a = in_register(step.operands[0]);
        const asmjit::Operand edge = anywhere(step.operands[1]);
        const x86::Vec to = result(step);
        compare(a, edge, less);
        if (lanes_ == 8) as_.k(x86::k1).z().emit(Inst::kIdVmovupd, spare(), a);
        else whole(Inst::kIdVandpd, spare(), spare(), a);
        op(Inst::kIdVmaxsd, Inst::kIdVmaxpd, to, spare(), a);
    }

    /// Leaves a mask in k1, or in the spare register.
    void compare(const x86::Vec& a, const asmjit::Operand& b, int predicate) {
        masked_ = RegisterFile::absent;
        if (lanes_ == 8) whole(Inst::kIdVcmppd, x86::k1, a, b, asmjit::Imm(predicate));
        else op(Inst::kIdVcmpsd, Inst::kIdVcmppd, spare(), a, b, asmjit::Imm(predicate));
    }

    void emit_select(const Node& step) {
        if (masked_ != step.operands[0]) compare(in_register(step.operands[0]), pooled(zero), not_equal);
        masked_ = step.operands[0];
        const asmjit::Operand yes = lanes_ == 1 ? in_register(step.operands[1]) : anywhere(step.operands[1]);
        const x86::Vec no = in_register(step.operands[2]);

        const x86::Vec to = result(step);
        if (lanes_ == 8) as_.k(x86::k1).emit(Inst::kIdVblendmpd, to, no, yes);
        else whole(Inst::kIdVblendvpd, to, no, yes, spare());
    }

    void emit_fused(const Node& step) {
        static constexpr std::array<std::array<asmjit::InstId, 2>, 3> forms{{
            {Inst::kIdVfmadd231sd, Inst::kIdVfmadd231pd},
            {Inst::kIdVfmsub231sd, Inst::kIdVfmsub231pd},
            {Inst::kIdVfnmadd231sd, Inst::kIdVfnmadd231pd},
        }};
        const auto& form = forms[static_cast<int>(step.op) - static_cast<int>(Op::multiply_add)];
        auto [first, second, addend] = step.operands;
        if (file_.register_of(first) == RegisterFile::absent) std::swap(first, second);
        const x86::Vec a = in_register(first);
        const asmjit::Operand b = anywhere(second);
        const asmjit::Operand c = anywhere(addend);
        // The instruction overwrites its addend, so one that lives on is copied first.
        const bool is_register = c.SALTUS_RENAMED(isReg, is_reg)();
        const bool overwrites = is_register && file_.dies_at(place_, 2);
        if (overwrites) file_.assign(file_.register_of(addend), place_);
        const x86::Vec to = overwrites ? vec(file_.register_of(place_)) : claim(place_);
        if (!overwrites) op(is_register ? Inst::kIdVmovapd : Inst::kIdVmovsd, Inst::kIdVmovupd, to, c);
        op(form[0], form[1], to, a, b);
    }

    /// Takes the first of these, and the second too if that has the same `a`. Returns how many.
    int emit_convolutions(std::span<const Tape::Convolution> waiting) {
        const Tape::Convolution& first = waiting[0];
        const bool is_pair = waiting.size() > 1 && waiting[1].place == first.place && waiting[1].terms == first.terms &&
                             waiting[1].a.array == first.a.array && waiting[1].a.index == first.a.index;
        const int taken = is_pair ? 2 : 1;
        failed_ |= lanes_ != 1;
        masked_ = RegisterFile::absent;
        has_upper_halves_ = true;
        // A pointer to the middle of each row, for offsets of one byte.
        const auto row = [&](const x86::Gp& pointer, const Node& load) {
            as_.lea(pointer, entry(load.array, load.index + first.terms / 2));
            return x86::ptr(pointer, -8 * (first.terms / 2));
        };
        const x86::Mem a = row(x86::rax, first.a);
        std::array<x86::Mem, 2> b;
        std::array totals{RegisterFile::absent, RegisterFile::absent};
        for (int n = 0; n < taken; ++n) {
            b[n] = row(n == 0 ? x86::r10 : x86::r11, waiting[n].b);
            evict(totals[n] = file_.choose(place_, totals[0]));
        }
        const x86::Vec factor = spare().ymm();
        for (std::int64_t j = 0; j < first.terms; ++j) {
            whole(Inst::kIdVbroadcastsd, factor, a.SALTUS_RENAMED(cloneAdjusted, clone_adjusted)(8 * j));
            for (int n = 0; n < taken; ++n)
                whole(j == 0 ? Inst::kIdVmulpd : Inst::kIdVfmadd231pd, vec(totals[n]).ymm(), factor,
                      b[n].SALTUS_RENAMED(cloneAdjusted, clone_adjusted)(8 * (first.terms - j)));
        }
        for (int n = 0; n < taken; ++n) whole(Inst::kIdVmovupd, entry(Array::out, waiting[n].to), vec(totals[n]).ymm());
        return taken;
    }

    void emit_call(const Node& step) {
        if (std::exchange(has_upper_halves_, false)) as_.vzeroupper();
        // Every vector register is the callee's. An argument that is not needed again need not be saved.
        masked_ = RegisterFile::absent;
        const int arguments = operand_count(step.op);
        const bool direct =
            arguments == 1 && file_.dies_at(place_, 0) && file_.register_of(step.operands[0]) != RegisterFile::absent;
        const int source = direct ? file_.register_of(step.operands[0]) : RegisterFile::absent;
        if (direct) file_.assign(source, RegisterFile::absent);
        for (int reg = 0; reg < file_.registers(); ++reg) evict(reg);
        if (direct) whole(Inst::kIdVmovapd, vec(0), vec(source));
        for (int k = 0; k < arguments && !direct; ++k)
            op(Inst::kIdVmovsd, Inst::kIdVmovupd, vec(k), home(step.operands[k]));
        void* target = nullptr;
        if (const LibraryFunction* function = library_function(step.op)) {
            target = lanes_ > 1 ? vector_function(*function, lanes_)
                                : (arguments == 1 ? std::bit_cast<void*>(function->unary)
                                                  : std::bit_cast<void*>(function->binary));
        } else if (lanes_ == 1) {
            as_.mov(x86::rdi, bases_[static_cast<int>(Array::scratch)]);
            as_.mov(x86::esi, step.index);
            as_.mov(x86::edx, step.op == Op::delay_rate ? 1 : 0);
            target = std::bit_cast<void*>(&read_past);
        }
        failed_ |= target == nullptr;
        as_.mov(x86::rax, asmjit::Imm(target));
        as_.call(x86::rax);
        file_.assign(0, place_);
    }

    const Tape& tape_;
    int lanes_;
    x86::Assembler as_;
    RegisterFile file_;
    asmjit::Label pool_;
    std::vector<int> constant_place_;
    std::vector<int> stored_at_;  // a result need not be spilled as well
    Vector constants_;
    const std::array<x86::Gp, 5> arguments_{x86::rdi, x86::rsi, x86::rdx, x86::rcx, x86::r8};
    std::array<x86::Gp, 5> bases_;
    int place_ = 0;
    int masked_ = RegisterFile::absent;  // the condition whose mask is still there
    bool has_upper_halves_ = false;      // of registers, in code for one lane; they would slow a library's SSE code
    bool calls_ = false;
    bool failed_ = false;
};

}  // namespace

int emit_x86(const Tape& tape, int lanes, asmjit::CodeHolder& code) { return Emitter(tape, lanes, code).emit(); }

}  // namespace saltus::detail
