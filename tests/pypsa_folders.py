"""Small PyPSA folders. PyPSA 1.4.0 gives the same costs and prices, but where a test says otherwise."""

import gridswarm as gs
from gridswarm._io.formats.pypsa_folder.case import read_folder
from gridswarm._io.reading.context import Context


def series(**columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return "".join(f"{at},{row}\n" for at, row in [("", ",".join(columns)), *enumerate(rows)])


def snapshots(hours, weights=None):
    weights = weights or ["1.0,1.0,1.0"] * len(hours)
    stamps = [f"2030-05-{6 + hour // 24:02} {hour % 24:02}:00:00" for hour in hours]
    return series(**{"snapshot": stamps, "objective,stores,generators": weights})


def town(demand, generators, **files):
    return {
        "buses": "name\nTown\n",
        "loads": "name,bus\nDemand,Town\n",
        "loads-p_set": series(Demand=demand),
        "snapshots": snapshots(range(len(demand))),
        "generators": generators,
    } | {name.replace("__", "-"): text for name, text in files.items()}


WEIGHTS = town(
    [70, 95, 190, 215, 160, 85],
    """name,bus,p_nom,p_min_pu,marginal_cost,ramp_limit_up,ramp_limit_down,e_sum_max
Base,Town,130,0.3,20,0.15,0.4,inf
Biogas,Town,40,0,31,,,130
Peak,Town,150,0,85,,,inf
""",
    snapshots=snapshots([0, 3, 6, 7, 8, 10], ["6,3,3", "6,3,3", "2,1,2", "2,1,2", "4,2,2", "8,4,2"]),
    storage_units="""name,bus,p_nom,max_hours,efficiency_store,efficiency_dispatch,standing_loss,\
state_of_charge_initial,cyclic_state_of_charge,marginal_cost,marginal_cost_storage
Cyclic,Town,20,3,0.9,0.95,0.02,55,True,1,0
Filled,Town,15,4,0.96,0.93,0.03,40,False,0,0.05
""",
)
HYDRO = town(
    [60, 55, 80, 170, 235, 260, 190, 100],
    """name,bus,p_nom,marginal_cost,e_sum_min
Coal,Town,100,26,-inf
Gas,Town,120,64,-inf
Contract,Town,30,75,45
""",
    buses="name,carrier\nTown,AC\nCells,battery\n",
    links="name,bus0,bus1,p_nom,efficiency\nCharger,Town,Cells,12,0.95\nInverter,Cells,Town,15,0.94\n",
    storage_units="""name,bus,p_nom,p_min_pu,max_hours,efficiency_store,efficiency_dispatch,\
state_of_charge_initial,spill_cost
Reservoir,Town,50,0,3,1,0.9,130,0.5
Pumped,Town,40,-0.75,3,0.86,0.9,20,0
""",
    storage_units__inflow=series(Reservoir=[95, 80, 40, 10, 5, 5, 5, 5]),
    storage_units__state_of_charge_set=series(Reservoir=[""] * 7 + [40]),
    stores="name,bus,e_nom,e_min_pu,e_cyclic\nPack,Cells,30,0.1,True\n",
)
COMMITMENT = town(
    [150, 135, 210, 340, 395, 330, 190, 140],
    """name,bus,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,shut_down_cost,stand_by_cost,\
min_up_time,min_down_time,ramp_limit_up,ramp_limit_down,ramp_limit_start_up,ramp_limit_shut_down,p_init
Coal,Town,220,0.3,22,True,3000,200,150,3,3,0.3,0.3,0.4,0.4,120
Oil,Town,60,0.25,90,True,100,40,30,3,1,,,,,
Gas,Town,140,0.3,0,True,700,0,80,2,2,,,0.6,0.5,
Waste,Town,30,0.5,45,False,500,0,999,0,0,,,,,
""",
    snapshots=snapshots(range(0, 16, 2), ["2,2,2"] * 8),
    generators__marginal_cost=series(Gas=[48, 48, 50, 53, 57, 55, 50, 48]),
    generators__p_max_pu=series(Coal=[1, 1, 1, 1, 0.85, 0.85, 1, 1]),
)
RAMPS = town(
    [10, 45, 80, 95, 50, 10],
    """name,bus,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,up_time_before,down_time_before,\
ramp_limit_up,ramp_limit_down
Coal,Town,100,0.2,20,True,100,0,5,0.3,0.3
Gas,Town,100,0,70,False,0,1,0,,
""",
)
OVERLAP = town(
    [40, 35, 38, 45, 90, 100],
    "name,bus,p_nom,marginal_cost\nWind,Town,120,-45\nGas,Town,120,60\n",
    generators__p_max_pu=series(Wind=[0.9, 1, 0.95, 0.8, 0.3, 0.2]),
    storage_units="name,bus,p_nom,max_hours,efficiency_store,efficiency_dispatch\nBattery,Town,25,1.5,0.9,0.88\n",
)
GRID = {
    "snapshots": snapshots(range(3)),
    "buses": "name,v_nom\nA,380\nB,380\nC,380\nD,220\nE,220\nIsle,110\n",
    "generators": """name,bus,p_nom,marginal_cost
Nuclear,A,1100,9
Coal,B,300,33
Gas,C,450,61
Turbine,E,220,95
Wind,Isle,200,0
Diesel,Isle,50,150
""",
    "generators-p_max_pu": series(Wind=[0.9, 0.35, 0.1]),
    "lines": """name,bus0,bus1,type,x,length,num_parallel,s_nom,s_max_pu,active
1,A,B,Al/St 240/40 4-bundle 380.0,999,120,2,900,0.7,True
2,B,C,,22,80,3,600,1,True
3,A,C,,35,0,1,600,1,True
4,D,E,,14,0,1,260,1,True
5,A,C,,10,0,1,900,1,False
""",
    "lines-s_max_pu": series(**{"3": [1, 0.55, 1]}),
    "links": "name,bus0,bus1,p_nom,efficiency,marginal_cost\nCable,Isle,E,80,0.96,0.5\n",
    "loads": "name,bus,p_set\nWorks,C,120\nCity,C,0\nTown,D,0\nPort,E,0\nVillage,Isle,35\n",
    "loads-p_set": series(Port=[170, 230, 260], City=[380, 470, 560], Town=[90, 130, 150]),
    "transformers": """name,bus0,bus1,x,s_nom,tap_ratio,phase_shift
1,B,D,0.12,500,1.05,0
2,C,E,0.1,400,1,3
""",
}


def changed(files, file, row, **cells):
    """With some cells of one row set, in new columns if need be."""
    header, *lines = (line.split(",") for line in files[file].splitlines())
    rows = [dict(zip(header, line, strict=True)) | (cells if line[0] == row else {}) for line in lines]
    assert row in [line[0] for line in lines]
    header += [name for name in cells if name not in header]
    table = [header, *([str(own.get(name, "")) for name in header] for own in rows)]
    return files | {file: "".join(",".join(line) + "\n" for line in table)}


def write(parent, files, encoding="utf-8"):
    """A new folder in `parent`."""
    folder = parent / f"folder{len(list(parent.iterdir()))}"
    folder.mkdir()
    for name, text in files.items():
        if text is not None:
            (folder / (name if "." in name else f"{name}.csv")).write_bytes(text.encode(encoding))
    return folder


def read(folder, outages=None, **options):
    """The problem, and the context with its notes and doubts."""
    context = Context.of(**options)
    record = read_folder(folder, context, outages=outages)
    context.finish()
    return gs.Commitment._of(gs.Commitment._case_of(record), record, "cost"), context
