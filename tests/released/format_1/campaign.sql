PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cases (
    controller TEXT, seed INTEGER, overrides TEXT, outcome TEXT, PRIMARY KEY (controller, seed)
);
INSERT INTO "cases" VALUES('tank:Integral',0,'["parameters.gain=2.34035"]','{"figures": {"final_level": 1.1792079925388137, "volume_rmse": 0.029403232094476733, "itae.Level": 77.24181587974145, "nise.Level": 0.019722693811932025, "fallbacks": 0, "limited_moves": 0}, "unmet": []}');
INSERT INTO "cases" VALUES('tank:Integral',1,'["parameters.gain=2.38067"]','{"figures": {"final_level": 1.178181137601069, "volume_rmse": 0.027554537914173186, "itae.Level": 75.96942889392847, "nise.Level": 0.01917781541612644, "fallbacks": 0, "limited_moves": 0}, "unmet": []}');
CREATE TABLE question (asked TEXT NOT NULL);
INSERT INTO "question" VALUES('{"ranges": [{"high": 2.4, "key": "parameters.gain", "low": 1.6}], "scenario": {"description": "A tank under integral control", "duration_s": 40, "format": 1, "units": {"Tank": {"controller": "tank:Integral", "events": [{"at_s": 20, "parameters": {"leak": 0.1}, "setpoints": {"Targets.Level": 1.2}}], "plant": "tank:Tank"}}}}');
COMMIT;
