// What a dashboard's JSON must satisfy. Grafana publishes types, and no JSON Schema.

import type * as schema from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
import type * as trend from "@grafana/schema/dist/esm/raw/composable/trend/panelcfg/x/TrendPanelCfg_types.gen";

/** A type as JSON spells it: an enum's members are their strings. */
type Json<T> = T extends string ? `${T}` : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

/** The schema leaves these three open. Grafana fills in the options that a panel leaves out. */
type Panel<Type, Options, Custom = never> = Omit<schema.Panel, "type" | "options" | "fieldConfig"> & {
  type: Type;
  options: Partial<Options>;
  fieldConfig: Omit<schema.FieldConfigSource, "defaults"> & {
    defaults: Omit<schema.FieldConfig, "custom"> & { custom?: Custom };
  };
};

export type Dashboard = Json<
  Omit<schema.Dashboard, "panels"> & {
    panels: Array<
      | schema.RowPanel
      | Panel<"stat", stat.Options>
      | Panel<"table", table.Options>
      | Panel<"timeseries", series.Options, schema.GraphFieldConfig>
      | Panel<"trend", trend.Options, schema.GraphFieldConfig>
    >;
  }
>;
