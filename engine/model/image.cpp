#include "engine/model/image.hpp"

namespace saltus::detail {

#define SALTUS_FIELD_COUNT(Plain, size) \
    template <>                         \
    inline constexpr int field_count<Plain> = size;

SALTUS_FIELD_COUNT(Variable, 8)
SALTUS_FIELD_COUNT(Automaton, 3)
SALTUS_FIELD_COUNT(Surface, 18)
SALTUS_FIELD_COUNT(RootLaw, 3)
SALTUS_FIELD_COUNT(Transition, 19)
SALTUS_FIELD_COUNT(Recording, 4)
SALTUS_FIELD_COUNT(Delay, 8)
SALTUS_FIELD_COUNT(Measure, 7)
SALTUS_FIELD_COUNT(InitialValues, 2)
SALTUS_FIELD_COUNT(SparseMatrix, 3)
SALTUS_FIELD_COUNT(Body, 5)
SALTUS_FIELD_COUNT(Position, 3)
SALTUS_FIELD_COUNT(Constraint, 13)
SALTUS_FIELD_COUNT(Network::Unknown, 4)
SALTUS_FIELD_COUNT(Network, 6)
SALTUS_FIELD_COUNT(Constraints, 7)
SALTUS_FIELD_COUNT(Structure, 26)
SALTUS_FIELD_COUNT(Roots::Reset, 5)
SALTUS_FIELD_COUNT(Roots, 12)
SALTUS_FIELD_COUNT(Tape::Store, 2)
SALTUS_FIELD_COUNT(Tape::Convolution, 5)
SALTUS_FIELD_COUNT(Tape, 3)
SALTUS_FIELD_COUNT(ButcherTableau, 3)
SALTUS_FIELD_COUNT(Options, 16)
#undef SALTUS_FIELD_COUNT

// These two follow from the rest.
inline void transfer_image(ImageArchive& /*archive*/, Dependencies& /*lists*/) {}
inline void transfer_image(ImageArchive& /*archive*/, std::shared_ptr<const TableData>& /*tables*/) {}

inline void transfer_image(ImageArchive& archive, Node& node) {
    auto& [op, array, traits, index, operands, value] = node;
    archive(op, array, traits, index, operands[0], operands[1], operands[2]);
    if (op != Op::constant) return;
    // An address passes for a number that is far smaller than any normal one.
    int column = none;
    for (int k = 0; std::fpclassify(value) == FP_SUBNORMAL && k < count(archive.columns); ++k)
        if (as_operand(*archive.columns[k]) == value) column = k;
    archive.index(column, none, count(archive.columns));
    if (column == none) archive(value);
    else value = as_operand(*archive.columns[column]);
}

namespace {

/// What is left of a Runnable once it is taken apart.
struct Unlinked {
    Structure structure;
    std::vector<Node> nodes;
    Roots roots;
    std::vector<Tape> measured;
    bool is_native = false;

    void transfer(ImageArchive& archive, Runnable& rest) {
        archive(structure, nodes, roots, measured, is_native);
        archive(rest.options, rest.setup, rest.run_numbers, rest.tableau_entries, rest.faults, rest.limited);
    }
};

}  // namespace

void write_image(ImageArchive& archive, const Runnable& runnable) {
    const Code& code = *runnable.code;
    archive.columns = code.roots.tables->all_columns();
    std::vector<Vector> columns;
    columns.reserve(archive.columns.size());
    for (const Vector* column : archive.columns) columns.push_back(*column);
    archive(columns);
    Runnable rest = runnable;
    Unlinked{*runnable.model, code.graph.nodes(), code.roots, *runnable.measured, code.wants_native}.transfer(archive,
                                                                                                              rest);
}

Runnable read_image(ImageArchive& archive) {
    std::vector<Vector> columns;
    archive(columns);
    archive.columns.clear();
    const auto tables = std::make_shared<TableData>();
    for (Vector& column : columns) archive.columns.push_back(&tables->column(std::move(column)));
    Runnable runnable;
    Unlinked parts;
    parts.transfer(archive, runnable);
    parts.roots.tables = tables;
    runnable.link(std::move(parts.structure), Graph(parts.nodes), std::move(parts.roots), std::move(parts.measured),
                  parts.is_native);
    return runnable;
}

}  // namespace saltus::detail
