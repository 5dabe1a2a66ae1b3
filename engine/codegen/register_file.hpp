#pragma once

#include "engine/codegen/tape.hpp"

namespace saltus::detail {

/// Which value of a tape is in which register, and where the others are spilled. A tape has no branches, so the
/// best value to evict is known: the one whose next use is furthest away.
class RegisterFile {
public:
    static constexpr int absent = -1;
    static constexpr int never = std::numeric_limits<int>::max();

    RegisterFile(const Tape& tape, int registers)
        : tape_(tape), holder_(registers, absent), values_(tape.steps.size()), later_use_(3 * tape.steps.size()) {
        for (int place = count(tape.steps) - 1; place >= 0; --place) {
            const Node& step = tape.steps[place];
            for (int k = 0; k < operand_count(step.op); ++k)
                later_use_[3 * place + k] = values_[step.operands[k]].next_use;
            for (int k = 0; k < operand_count(step.op); ++k) values_[step.operands[k]].next_use = place;
        }
    }

    int registers() const { return count(holder_); }
    int register_of(int value) const { return values_[value].reg; }
    int holder(int reg) const { return holder_[reg]; }
    int spill_slot(int value) const { return values_[value].slot; }
    int slots_used() const { return slots_; }
    bool is_needed(int value) const { return values_[value].next_use != never; }
    bool dies_at(int place, int k) const { return later_use_[3 * place + k] == never; }

    /// Whether losing the register would lose the value.
    bool is_only_copy(int value) const { return tape_.steps[value].op > Op::load && values_[value].slot == absent; }

    /// A free register, or else the best one to evict that holds no operand of the step at `place`. Never `taken`.
    int choose(int place, int taken = absent) const {
        int best = absent;
        for (int reg = 0; reg < registers(); ++reg) {
            if (reg == taken) continue;
            if (holder_[reg] == absent) return reg;
            const int next = values_[holder_[reg]].next_use;
            if (next != place && (best == absent || next > values_[holder_[best]].next_use)) best = reg;
        }
        return best;
    }

    void assign(int reg, int value) {
        if (holder_[reg] != absent) values_[holder_[reg]].reg = absent;
        holder_[reg] = value;
        if (value != absent) values_[value].reg = reg;
    }

    int give_spill_slot(int value) {
        if (free_slots_.empty()) return values_[value].slot = slots_++;
        values_[value].slot = free_slots_.back();
        free_slots_.pop_back();
        return values_[value].slot;
    }

    /// The step at `place` has read its operands.
    void consume(int place) {
        const Node& step = tape_.steps[place];
        for (int k = 0; k < operand_count(step.op); ++k) {
            values_[step.operands[k]].next_use = later_use_[3 * place + k];
            drop_if_dead(step.operands[k]);
        }
    }

    void drop_if_dead(int value) {
        if (is_needed(value)) return;
        if (values_[value].reg != absent) assign(values_[value].reg, absent);
        if (values_[value].slot != absent) free_slots_.push_back(std::exchange(values_[value].slot, absent));
    }

private:
    struct Value {
        int next_use = never;
        int reg = absent;
        int slot = absent;
    };

    const Tape& tape_;
    std::vector<int> holder_;
    std::vector<Value> values_;
    std::vector<int> later_use_;  // for each operand of each step
    std::vector<int> free_slots_;
    int slots_ = 0;
};

}  // namespace saltus::detail
