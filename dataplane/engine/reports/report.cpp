#include "dataplane/engine/reports/report.hpp"

#include "dataplane/bgp/merged_path.hpp"
#include "dataplane/bgp/update_routes.hpp"

namespace bgpsieve {

IncidentKey IncidentKey::of(Bytes message, const Assessment& assessment, const Context& context) {
  const Fault& fault = assessment.strongest();
  const std::optional<UpdateFields> fields = fields_if_update(message, context.profile);
  if (!fields) return {fault.rule};
  const bool names_attribute = fault.attribute.size != 0 || fault.attribute_code != 0;
  uint32_t origin = origin_in(fields->attributes, assessment.reading.four_octet_as, context.profile);
  // Within an AS, its own routes have no path (RFC 6811 2).
  const std::optional<Attribute> path =
      origin == 0 ? find_attribute(fields->attributes, attr::as_path) : std::nullopt;
  if (path && path->value.empty() && context.relation == Relation::internal) origin = context.sender_as;
  return {fault.rule, names_attribute ? uint16_t{fault.attribute_code} : kNoAttribute, origin};
}

}  // namespace bgpsieve
