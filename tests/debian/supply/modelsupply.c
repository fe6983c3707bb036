// SPDX-License-Identifier: GPL-2.0
/* A battery and a mains adapter, which QEMU lacks. Writing to "online" pulls the plug. */
#include <linux/module.h>
#include <linux/power_supply.h>

static struct power_supply *mains, *battery;
static int online = 1;

static int get_property(struct power_supply *supply, enum power_supply_property property,
			union power_supply_propval *value)
{
	value->intval = property == POWER_SUPPLY_PROP_PRESENT || online;
	return 0;
}

static int set_property(struct power_supply *supply, enum power_supply_property property,
			const union power_supply_propval *value)
{
	online = value->intval;
	power_supply_changed(supply);
	return 0;
}

static int is_writable(struct power_supply *supply, enum power_supply_property property)
{
	return 1;
}

static const enum power_supply_property mains_properties[] = { POWER_SUPPLY_PROP_ONLINE };
static const enum power_supply_property battery_properties[] = { POWER_SUPPLY_PROP_PRESENT };

static const struct power_supply_desc mains_description = {
	.name = "mains",
	.type = POWER_SUPPLY_TYPE_MAINS,
	.properties = mains_properties,
	.num_properties = ARRAY_SIZE(mains_properties),
	.get_property = get_property,
	.set_property = set_property,
	.property_is_writeable = is_writable,
};

static const struct power_supply_desc battery_description = {
	.name = "battery",
	.type = POWER_SUPPLY_TYPE_BATTERY,
	.properties = battery_properties,
	.num_properties = ARRAY_SIZE(battery_properties),
	.get_property = get_property,
};

static int __init supply_init(void)
{
	mains = power_supply_register(NULL, &mains_description, NULL);
	if (IS_ERR(mains))
		return PTR_ERR(mains);
	battery = power_supply_register(NULL, &battery_description, NULL);
	if (IS_ERR(battery))
		power_supply_unregister(mains);
	return PTR_ERR_OR_ZERO(battery);
}
module_init(supply_init);

MODULE_DESCRIPTION("A battery and a mains adapter for tests");
MODULE_LICENSE("GPL");
