using System;
using System.Collections.Generic;
using Earshot;
using UnityEngine;

/// <summary>
/// Plays the example game with the arrow keys, and shows what is in sight as cubes. Put it on an empty object.
/// </summary>
public class Walker : MonoBehaviour
{
    private const float PixelsPerUnit = 32;
    public string url = "ws://127.0.0.1:7400";
    private readonly Dictionary<Replica, GameObject> cubes = new();
    private Node node;
    private Replica me;
    private float nextInputAt;

    private async void Start()
    {
        // Whoever has this secret is this user.
        if (!PlayerPrefs.HasKey("guest")) PlayerPrefs.SetString("guest", Guid.NewGuid().ToString());
        node = await Node.ConnectAsync(url, new ConnectOptions { Guest = PlayerPrefs.GetString("guest") });
        if (this == null)
        {
            // Play mode has ended meanwhile.
            node.Dispose();
            return;
        }
        node.Error += Debug.LogException;
        var world = await node.JoinAsync();
        var view = world.View(new ViewOptions { Follow = node.User, Range = 448 });
        view.Entered += replica =>
        {
            cubes[replica] = GameObject.CreatePrimitive(PrimitiveType.Cube);
            if (replica.Id == node.User) me = replica;
        };
        view.Left += (replica, _) =>
        {
            if (cubes.Remove(replica, out var cube)) Destroy(cube);
            if (replica == me) me = null;
        };
    }

    private void Update()
    {
        node?.Poll();
        foreach (var (replica, cube) in cubes)
        {
            var pose = replica.Smooth();
            cube.transform.position = new Vector3((float)pose.X / PixelsPerUnit, 0, (float)-pose.Y / PixelsPerUnit);
        }
        var (x, y) = (Input.GetAxisRaw("Horizontal"), -Input.GetAxisRaw("Vertical"));
        if (me == null || node.Status != Status.Connected || (x == 0 && y == 0) || Time.time < nextInputAt) return;
        nextInputAt = Time.time + 0.05f;
        me.Send("walk", new ValueMap { ["x"] = x, ["y"] = y });
    }

    // Without this, the connection would outlast play mode.
    private void OnDestroy() => node?.Dispose();
}
