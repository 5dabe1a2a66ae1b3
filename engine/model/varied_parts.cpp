#include "engine/model/varied_parts.hpp"

#include "engine/codegen/traced_tangents.hpp"
#include "engine/model/code.hpp"
#include "hybrid/automaton/local_varied_equations.hpp"

namespace saltus::detail {

namespace {

class VariedPartEquations final : public LocalVariedEquations {
public:
    VariedPartEquations(const VariedParts& parts, int order)
        : LocalVariedEquations(count(parts.reads), order),
          parts_(parts),
          flows_(parts.series, *this, order),
          scratch_(parts.table.scratch_size()) {}

    double surface(int surface, const Point& at, const double* direction) override {
        double slope = 0;
        scratch_[passed::time] = at.t;
        parts_.table.run(parts_.surfaces[surface], at.y, at.held, direction, &slope, scratch_.data());
        return slope;
    }

    Expansions& flows() override { return flows_; }
    std::span<const int> reads_of(int state) const override { return parts_.reads[state]; }

private:
    void forget_series() override { flows_.begin(); }

    const VariedParts& parts_;
    TableExpansions flows_;
    Vector scratch_;
};

}  // namespace

std::optional<VariedParts> make_varied_parts(const Code& code, Graph& copy, int slots) {
    const int states = code.roots.states;
    const std::vector<int> rates = differentiate(copy, code.roots.flows, [&](Term leaf) {
        const Term entry = entry_of_tangent(leaf, states, states);
        const Node load = entry.node();
        return load.op == Op::load ? copy.load(Array::y, load.index, load.traits) : entry;
    });
    const std::vector<int> slopes = differentiate(copy, code.roots.surfaces, [&](Term leaf) {
        return leaf.has(on_time) ? copy.load(Array::auxiliary, states + slots) : entry_of_tangent(leaf, states, 0);
    });
    std::int64_t room = room_for_parts(copy);
    std::optional<SeriesTable> series = make_series_table(copy, rates, 2 * states, code.compiler, room);
    if (!series) return std::nullopt;
    VariedParts parts{.table = {}, .surfaces = {}, .series = std::move(*series), .reads = {}};
    for (const int slope : slopes)
        parts.surfaces.push_back(parts.table.add(make_tape(copy, std::array{slope}), code.compiler));
    for (const int rate : rates) {
        std::vector<int>& reads = parts.reads.emplace_back();
        for (const int id : copy.cone(std::array{rate}))
            if (copy[id].op == Op::load && copy[id].array == Array::y) reads.push_back(copy[id].index);
        std::ranges::sort(reads);
    }
    return parts;
}

std::unique_ptr<LocalVariedEquations> make_local_varied_equations(const VariedParts& parts, int order) {
    return std::make_unique<VariedPartEquations>(parts, order);
}

}  // namespace saltus::detail
