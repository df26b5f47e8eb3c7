import json

import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect("tcp://127.0.0.1:5555")
socket.subscribe("detections")
while True:
    for target in json.loads(socket.recv_multipart()[1])["detections"]:
        print(f"{target['range_m']:8.1f} m {target['velocity_mps']:+7.2f} m/s")
