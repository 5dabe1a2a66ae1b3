#include "engine/expression/enclose.hpp"

#include <numbers>

#include "hybrid/numerics/enclosed_functions.hpp"

namespace saltus::detail {

Enclosure enclose_operation(Op op, const Enclosure& a, const Enclosure& b) {
    switch (op) {
        case Op::negate: return -a;
        case Op::add: return a + b;
        case Op::subtract: return a - b;
        case Op::multiply: return a * b;
        case Op::divide:
            return a * (b.radius() == 0 && b.noise == 0 ? Enclosure::constant(1 / b.c[0]) : enclosed::pow(b, -1));
        case Op::sqrt: return enclosed::pow(a, 0.5);
        case Op::sin: return enclosed::sin(a);
        case Op::cos: return enclosed::cos(a);
        case Op::tan: return enclosed::sin(a) * enclosed::pow(enclosed::cos(a), -1);
        case Op::asin: return enclosed::asin(a);
        case Op::acos: return Enclosure::constant(std::numbers::pi / 2) - enclosed::asin(a);
        case Op::atan: return enclosed::atan(a);
        case Op::sinh: return enclosed::sinh(a);
        case Op::cosh: return enclosed::cosh(a);
        case Op::tanh: return enclosed::tanh(a);
        case Op::exp: return enclosed::exp(a);
        case Op::log: return enclosed::log(a);
        case Op::log10: return Enclosure::constant(std::numbers::log10e) * enclosed::log(a);
        case Op::asinh: return enclosed::asinh(a);
        case Op::acosh: return enclosed::acosh(a);
        case Op::atanh: return enclosed::atanh(a);
        case Op::expm1: return enclosed::expm1(a);
        case Op::log1p: return enclosed::log1p(a);
        case Op::erf: return enclosed::erf(a);
        case Op::cbrt: return enclosed::cbrt(a);
        case Op::atan2: return enclosed::atan2(a, b);
        case Op::hypot: return enclosed::pow(a * a + b * b, 0.5);
        case Op::pow: return b.radius() == 0 ? enclosed::pow(a, b.c[0]) : enclosed::exp(b * enclosed::log(a));
        case Op::clip: return enclosed::positive_part(a);
        // Corners of values that truly move are surfaces. What is left reads a mode or a counter of the past.
        default: return Enclosure::constant(apply(op, a.c[0], b.c[0], 0), a.radius() + b.radius() == 0 ? 0 : infinity);
    }
}

Encloser::Encloser(const Graph& graph, std::span<const int> flows, Past* const& past)
    : graph_(graph),
      flows_(flows),
      past_(past),
      place_(graph.size(), -1),
      values_(std::make_unique_for_overwrite<Enclosure[]>(graph.size())) {
    cone_.reserve(graph.size());
    stack_.reserve(graph.size());
}

void Encloser::forget_cone() {
    for (const int id : cone_) place_[id] = -1;
    cone_.clear();
    cone_root_ = -1;
}

void Encloser::add_to_cone(int root) {
    if (place_[root] < 0) stack_.push_back(root);
    while (!stack_.empty()) {
        const Node& node = graph_[stack_.back()];
        const auto* end = node.operands.begin() + operand_count(node.op);
        const auto* missing = std::find_if(node.operands.begin(), end, [this](int id) { return place_[id] < 0; });
        if (missing != end) {
            stack_.push_back(*missing);
            continue;
        }
        place_[stack_.back()] = count(cone_);
        cone_.push_back(stack_.back());
        stack_.pop_back();
    }
}

Enclosure Encloser::combine(const Node& node) const {
    const Enclosure& a = of(node.operands[0]);
    const Enclosure& b = operand_count(node.op) > 1 ? of(node.operands[1]) : a;
    if (node.op == Op::select && a.remainder > 0)
        return Enclosure::constant(of(node.operands[a.c[0] != 0 ? 1 : 2]).c[0], infinity);
    if (node.op == Op::select) return a.c[0] != 0 ? b : of(node.operands[2]);
    // Held values are the same numbers all along the step, so whatever rounding they have is no noise.
    if ((node.traits & moving) == 0) return Enclosure::constant(apply(node.op, a.c[0], b.c[0], 0));
    return node.op == Op::delay ? past_->enclose(node.index, a) : enclose_operation(node.op, a, b);
}

template <class LoadState>
void Encloser::evaluate(const Enclosure& time, const double* held, LoadState load_state) {
    for (int place = 0; place < count(cone_); ++place) {
        const Node& node = graph_[cone_[place]];
        if (node.op == Op::constant) values_[place].assign(node.value);
        else if (node.op != Op::load) values_[place] = combine(node);
        else if (node.array == Array::held) values_[place].assign(held[node.index]);
        else if (node.array == Array::y) load_state(node.index, values_[place]);
        else values_[place] = time;
    }
}

Enclosure Encloser::along(int root, const Segment& path, double from, double to, const double* held) {
    if (cone_root_ != root) {
        forget_cone();
        add_to_cone(root);
        cone_root_ = root;
    }
    evaluate(path.enclose_time(from, to), held, [&](int i, Enclosure& state) { state = path.enclose(i, from, to); });
    return of(root);
}

// Picard's iteration: each pass over the flow gives the states one more coefficient.
void Encloser::series(int root, Point at, double unit, int order, double* out) {
    forget_cone();
    add_to_cone(root);
    const auto is_state = [this](int place) {
        return graph_[cone_[place]].op == Op::load && graph_[cone_[place]].array == Array::y;
    };
    for (int depth = 0, place = 0; depth < order; ++depth)
        for (const int end = count(cone_); place < end; ++place)
            if (is_state(place)) add_to_cone(flows_[graph_[cone_[place]].index]);
    for (int place = 0; place < count(cone_); ++place)
        if (is_state(place)) values_[place].assign(at.y[graph_[cone_[place]].index]);
    Enclosure time = Enclosure::constant(at.t);
    time.degree = 1;
    time.c[1] = unit;
    for (int known = 0;; ++known) {
        evaluate(time, at.held, [](int, Enclosure&) {});
        if (known == order) break;
        for (int place = 0; place < count(cone_); ++place) {
            if (!is_state(place)) continue;
            const int flow = flows_[graph_[cone_[place]].index];
            values_[place].c[known + 1] = place_[flow] >= 0 ? unit * of(flow).coefficient(known) / (known + 1) : 0;
            values_[place].degree = known + 1;
        }
    }
    for (int k = 0; k <= order; ++k) out[k] = of(root).coefficient(k);
}

bool Encloser::reads(int root, int slot) {
    forget_cone();
    add_to_cone(root);
    return std::any_of(cone_.begin(), cone_.end(), [&](int id) {
        return graph_[id].op == Op::load && graph_[id].array == Array::held && graph_[id].index == slot;
    });
}

}  // namespace saltus::detail
