// Package cuboid feeds groups straight from records. It owns all reading of the [Log]: which edges a scan may skip,
// the scan that restates edges after their members have changed, and the one that repairs a lost min or max.
//
// A cuboid counts no edge from before its coverage's start, and corrects none from before the horizon.
// It takes no lock: its owner does.
package cuboid
