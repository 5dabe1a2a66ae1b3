#pragma once

#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>
#include <functional>
#include <optional>

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// How many fields a plain struct has. With a wrong number it does not compile, so no new field is left out.
template <class Plain>
inline constexpr int field_count = 0;

template <int size>
struct Fields;
#define SALTUS_FIELDS(z, size, unused)                         \
    template <>                                                \
    struct Fields<size> {                                      \
        template <class Plain, class Visit>                    \
        static void visit(Plain& plain, Visit& all) {          \
            auto& [BOOST_PP_ENUM_PARAMS(size, field)] = plain; \
            all(BOOST_PP_ENUM_PARAMS(size, field));            \
        }                                                      \
    };
BOOST_PP_REPEAT_FROM_TO(1, 32, SALTUS_FIELDS, )
#undef SALTUS_FIELDS

/// Writes plain data whole, or reads it back, alike on every platform that Saltus builds for. It is not for keeping:
/// only the same release can read it.
class ImageArchive : public Archive {
public:
    using Archive::Archive;

    /// The columns of tables. What points to one is written as its place here.
    std::vector<const Vector*> columns;

    template <class... Parts>
    void operator()(Parts&... parts) {
        (transfer(parts), ...);
    }

private:
    template <class Part>
    void transfer(Part& part) {
        if constexpr (std::is_enum_v<Part>) {
            int number = static_cast<int>(part);
            transfer(number);
            part = static_cast<Part>(number);
        } else if constexpr (std::is_arithmetic_v<Part>) {
            Archive::operator()(part);
        } else if constexpr (field_count<Part> > 0) {
            Fields<field_count<Part>>::visit(part, *this);
        } else {
            transfer_image(*this, part);
        }
    }
    void transfer(std::string& words) { text(words); }
    template <class Item>
    void transfer(std::vector<Item>& items) {
        length(items);
        for (Item& item : items) transfer(item);
    }
    template <class First, class Second>
    void transfer(std::pair<First, Second>& pair) {
        (*this)(pair.first, pair.second);
    }
    template <class Value>
    void transfer(std::optional<Value>& value) {
        bool is_given = value.has_value();
        transfer(is_given);
        if (is_given) transfer(value ? *value : value.emplace());
    }
    /// The reader makes these anew.
    template <class Signature>
    void transfer(std::function<Signature>& /*function*/) {}
    void transfer(std::span<const double>& column) {
        int place = none;
        for (int k = 0; k < count(columns) && !column.empty(); ++k)
            if (columns[k]->data() == column.data()) place = k;
        index(place, none, count(columns));
        if (place != none) column = *columns[place];
    }
};

}  // namespace saltus::detail
