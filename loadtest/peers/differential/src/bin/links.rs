//! Keeps the number of components or of triangles of a graph, on one worker, while links come and go one at a time.
//!
//! Usage: `links components|triangles FILE CHANGES`. The file has a link on each line. All but the last CHANGES are
//! loaded at once. Those are then added singly, and as many of the first ones removed. For each of the three phases it
//! prints the microseconds of CPU and the count that it has come to.

use std::{cell::Cell, collections::HashMap, env, error::Error, fs, rc::Rc};

use cpu_time::ProcessTime;
use differential_dataflow::algorithms::graphs::propagate::propagate_at;
use differential_dataflow::{input::Input, operators::ThresholdTotal};

type Link = (u32, u32);

fn read_links(path: &str) -> Result<Vec<Link>, Box<dyn Error>> {
    let mut links = Vec::new();
    for line in fs::read_to_string(path)?.lines() {
        let (from, to) = line.split_once(',').ok_or("a line lacks its comma")?;
        links.push((from.parse()?, to.parse()?));
    }
    Ok(links)
}

/// Points each link at its end with more links, so that no node has many wedges.
fn point_at_hubs(links: &mut [Link]) {
    let mut degrees: HashMap<u32, usize> = HashMap::new();
    for node in links.iter().flat_map(|&(from, to)| [from, to]) {
        *degrees.entry(node).or_default() += 1;
    }
    for (from, to) in links {
        if (degrees[from], *from) > (degrees[to], *to) {
            std::mem::swap(from, to);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().collect();
    let [_, measure, path, changes] = arguments.as_slice() else {
        return Err("usage: links components|triangles FILE CHANGES".into());
    };
    let counts_components = measure == "components";
    let changes: usize = changes.parse()?;
    let mut links = read_links(path)?;
    point_at_hubs(&mut links);

    timely::execute_directly(move |worker| {
        let count = Rc::new(Cell::new(0isize));
        let tally = Rc::clone(&count);
        let (mut input, probe) = worker.dataflow::<u32, _, _>(|scope| {
            let (input, links) = scope.new_collection::<Link, isize>();
            let counted = if counts_components {
                let neighbours = links.flat_map(|(from, to)| [(from, to), (to, from)]);
                let nodes = neighbours.clone().map(|(node, _)| node).distinct_total();
                // Small labels go first, which spares most of the relabelling.
                propagate_at(neighbours, nodes.map(|node| (node, node)), |label| u64::from(*label))
                    .filter(|(node, label)| node == label)
                    .map(|_| ())
            } else {
                let outgoing = links.clone().arrange_by_key();
                let pairs = links.map(|(from, to)| (from.min(to), from.max(to)));
                let wedges = outgoing
                    .clone()
                    .join_core(outgoing, |_, low, high| (low < high).then_some((*low, *high)));
                wedges
                    .arrange_by_self()
                    .join_core(pairs.arrange_by_self(), |_, _, _| Some(()))
            };
            let tallied = counted.inspect(move |(_, _, diff)| tally.set(tally.get() + diff));
            (input, tallied.probe().0)
        });

        let (stored, added) = links.split_at(links.len() - changes);
        let phases = [(stored, stored.len(), 1), (added, 1, 1), (&stored[..changes], 1, -1)];
        let mut epoch = 0;
        for (phase, epoch_size, diff) in phases {
            let began = ProcessTime::now();
            for batch in phase.chunks(epoch_size) {
                for &link in batch {
                    input.update(link, diff);
                }
                epoch += 1;
                input.advance_to(epoch);
                input.flush();
                worker.step_while(|| probe.less_than(&epoch));
            }
            println!("{} {}", began.elapsed().as_micros(), count.get());
        }
    });
    Ok(())
}
