#include <bit>
#include <optional>

#include "engine/expression/enclose.hpp"
#include "engine/model/code.hpp"
#include "hybrid/motion/step_control.hpp"

namespace saltus::detail {

namespace {

class CompiledEquations final : public Equations {
public:
    CompiledEquations(const Code& code, Workplace& workplace)
        : code_(code), workplace_(workplace), encloser_(code.graph, code.roots.flows, workplace.past) {
        std::size_t most_results = 1;
        for (const Roots::Reset& reset : code.roots.resets) most_results = std::max(most_results, reset.values.size());
        results_.resize(most_results);
        scratch_.resize(code.list_table.scratch_size());
        for (const Program* program :
             {&code.flow, &code.definitions, &code.logic, &code.surfaces, &code.spread, &code.slopes})
            make_room(*program);
        for (const auto* programs : {&code.resets, &code.tests})
            for (const Program& program : *programs) make_room(program);
    }

    void flow(Point at, double* out) override { run(code_.flow, at, out); }
    void definitions(Point at, double* out) override { run(code_.definitions, at, out); }
    void logic(const double* held, double* out) override { run(code_.logic, {0, nullptr, held}, out); }
    void surfaces(Point at, double* out) override { run(code_.surfaces, at, out); }
    void spread(Point at, Radii box, double* out) override { run(code_.spread, at, out, box); }
    void slopes(Point at, double dt, const double* dy, double* out) override { run(code_.slopes, at, out, {dt, dy}); }
    void rate_spread(Point at, Radii box, double* out) override {
        run(lazily(rate_spread_, &Code::rate_spread), at, out, box);
    }

    bool allows(int transition, Point at) override {
        if (code_.roots.resets[transition].test == none) return true;
        run(code_.tests[transition], at, results_.data(), instant(at));
        return results_[0] != 0;
    }

    void reset(int transition, Point at, double* y, double* held) override {
        run(code_.resets[transition], at, results_.data(), instant(at));
        const double* value = results_.data();
        for (const auto& [store, index] : code_.roots.resets[transition].targets)
            (store == Variable::Store::y ? y : held)[index] = *value++;
    }

    bool bound(Point at, Radii box, double* out) override {
        run(lazily(bound_, &Code::bound), at, out, box);
        return true;
    }

    bool enclose(int surface, const Segment& path, double from, double to, const double* held,
                 Enclosure& out) override {
        out = encloser_.along(code_.roots.surfaces[surface], path, from, to, held);
        return true;
    }

    bool enclose_definition(int index, const Segment& path, double from, double to, const double* held,
                            Enclosure& out) override {
        out = encloser_.along(code_.roots.definitions[index], path, from, to, held);
        return true;
    }

    bool enclose_rate(int surface, int order, const Segment& path, double from, double to, const double* held,
                      Enclosure& out) override {
        if (!code_.roots.is_plain) return false;
        if (!rate_encloser_) rate_encloser_.emplace(code_.rates().graph, code_.roots.flows, workplace_.past);
        out = rate_encloser_->along(code_.rates().nodes[order - 1][surface], path, from, to, held);
        return true;
    }

    bool rate_slopes(int order, Point at, double dt, const double* dy, double* out) override {
        if (!code_.roots.is_plain) return false;
        const Program*& program = rate_slopes_[order - 1];
        if (program == nullptr) make_room(*(program = &code_.rate_slopes(order)));
        run(*program, at, out, {dt, dy});
        return true;
    }

    bool reset_slopes(int transition, Point at, const double* dy, double* out) override {
        if (reset_slopes_ == nullptr)
            for (const Program& program : *(reset_slopes_ = &code_.reset_slopes())) make_room(program);
        run((*reset_slopes_)[transition], at, out, {0, dy});
        return true;
    }

    bool series(int surface, Point at, double unit, int order, double* out) override {
        ++workplace_.flow_evals;
        encloser_.series(code_.roots.surfaces[surface], at, unit, order, out);
        return all_finite(out, order + 1);
    }

    bool jacobian(Point at, SparseMatrix& by_state, double* by_time) override {
        if (!run_jacobian(jacobian_, &Code::jacobian, at, by_state)) return false;
        std::copy_n(entries_.begin() + count(by_state.values), code_.roots.flows.size(), by_time);
        return true;
    }

    void bases(Point at, Radii box, double* out) override { run(lazily(bases_, &Code::bases), at, out, box); }
    bool base_jacobian(Point at, SparseMatrix& by_state) override {
        return run_jacobian(base_jacobian_, &Code::base_jacobian, at, by_state);
    }

    bool reads(int surface, int slot) override { return encloser_.reads(code_.roots.surfaces[surface], slot); }

    void formulas(int list, Point at, double* out) override {
        scratch_[passed::time] = at.t;
        scratch_[passed::past] = std::bit_cast<double>(workplace_.past);
        code_.list_table.run(code_.lists[list], at.y, at.held, nullptr, out, scratch_.data());
    }

    Enclosure enclose_formula(int list, int entry, const Segment& path, double from, double to,
                              const double* held) override {
        return encloser_.along(code_.roots.lists[list][entry], path, from, to, held);
    }

    StepKernel step_kernel(const Tableau& tableau, bool fixed_step) override {
        const Code::Kernel& kernel = code_.kernel(tableau, fixed_step);
        if (kernel.step.function() == nullptr) return {};
        Vector& scratch =
            kernel_scratch_.emplace_back(std::max(kernel.step.scratch_size(), kernel.curve.scratch_size()));
        return {kernel.step.function(), kernel.curve.function(), scratch.data(), count(code_.roots.surfaces)};
    }

    SeriesKernel series_kernel(int order, bool only_if_it_pays) override {
        const Code::Series& series = code_.series(order, only_if_it_pays);
        if (!series.exists) return {};
        double* scratch = kernel_scratch_
                              .emplace_back(std::max({series.expand.scratch_size(), series.finish.scratch_size(),
                                                      series.refine.scratch_size()}))
                              .data();
        const auto calling = [scratch](const Program& program) {
            return [&program, scratch](const double* y, const double* held, double* step) {
                program(y, held, nullptr, step, scratch);
            };
        };
        return {calling(series.expand), calling(series.finish), calling(series.refine), count(code_.roots.surfaces)};
    }

    bool compiles_instants() const override { return code_.compiler.is_native(); }
    InstantKernel instant_kernel(std::span<const Probe> probes) override {
        const Program* program = code_.instant(probes);
        if (program == nullptr) return {};
        return {program->function(), kernel_scratch_.emplace_back(program->scratch_size()).data()};
    }

    LocalEquations* local(int order) override {
        if (code_.parts()) local_ = make_local_equations(code_, order);
        return local_.get();
    }

    VariedEquations* varied(int slots) override {
        if (varied_ == nullptr) varied_ = make_varied_equations(code_, slots, workplace_);
        return varied_.get();
    }

private:
    Radii instant(Point at) const { return {instant_length(at.t, workplace_.start), nullptr}; }
    void make_room(const Program& program) { scratch_.resize(std::max(count(scratch_), program.scratch_size())); }

    const Program& lazily(const Program*& known, const Program& (Code::*get)() const) {
        if (known == nullptr) make_room(*(known = &(code_.*get)()));
        return *known;
    }

    bool run_jacobian(const Code::Jacobian*& known, const Code::Jacobian& (Code::*get)() const, Point at,
                      SparseMatrix& by_state) {
        if (known == nullptr) {
            known = &(code_.*get)();
            make_room(known->program);
            entries_.resize(std::max(entries_.size(), known->pattern.entries.size()));
        }
        if (known->pattern.entries.empty()) return false;
        run(known->program, at, entries_.data());
        by_state.rows = known->pattern.rows;
        by_state.columns = known->pattern.columns;
        by_state.values.assign(entries_.begin(), entries_.begin() + count(by_state.rows));
        return true;
    }

    void run(const Program& program, Point at, double* out, Radii extra = {}) {
        scratch_[passed::time] = at.t;
        scratch_[passed::time_auxiliary] = extra.t;
        scratch_[passed::past] = std::bit_cast<double>(workplace_.past);
        program(at.y, at.held, extra.y, out, scratch_.data());
    }

    const Code& code_;
    Workplace& workplace_;
    Encloser encloser_;
    std::optional<Encloser> rate_encloser_;
    std::unique_ptr<LocalEquations> local_;
    std::unique_ptr<VariedEquations> varied_;
    Vector scratch_;
    Vector results_;
    Vector entries_;
    std::vector<Vector> kernel_scratch_;
    const Program* bound_ = nullptr;
    const Program* rate_spread_ = nullptr;
    std::array<const Program*, 2> rate_slopes_{};
    const std::vector<Program>* reset_slopes_ = nullptr;
    const Code::Jacobian* jacobian_ = nullptr;
    const Program* bases_ = nullptr;
    const Code::Jacobian* base_jacobian_ = nullptr;
};

}  // namespace

std::unique_ptr<Equations> make_compiled_equations(const Code& code, Workplace& workplace) {
    return std::make_unique<CompiledEquations>(code, workplace);
}

}  // namespace saltus::detail
