using System;
using Earshot;
using Godot;

/// <summary>
/// Plays the example game with the arrow keys, and shows what is in sight as discs. Attach it to a Node2D.
/// </summary>
public partial class Walker : Node2D
{
    // Godot has a Node too.
    private Earshot.Node node;
    private View view;
    private double sinceInput;

    [Export]
    public string Url { get; set; } = "ws://127.0.0.1:7400";

    public override async void _Ready()
    {
        // Save the secret to be the same user next time.
        node = await Earshot.Node.ConnectAsync(Url, new ConnectOptions { Guest = Guid.NewGuid().ToString() });
        node.Error += error => GD.PushError(error.Message);
        var world = await node.JoinAsync();
        view = world.View(new ViewOptions { Follow = node.User, Range = 448 });
    }

    public override void _Process(double delta)
    {
        node?.Poll();
        QueueRedraw();
        var way = Input.GetVector("ui_left", "ui_right", "ui_up", "ui_down");
        sinceInput += delta;
        if (view == null || node.Status != Status.Connected || (way.X == 0 && way.Y == 0) || sinceInput < 0.05) return;
        sinceInput = 0;
        if (view.Objects.TryGetValue(node.User, out var me))
            me.Send("walk", new ValueMap { ["x"] = way.X, ["y"] = way.Y });
    }

    public override void _Draw()
    {
        if (view == null) return;
        foreach (var replica in view.Objects.Values)
        {
            var pose = replica.Smooth();
            DrawCircle(new Vector2((float)pose.X, (float)pose.Y), 11,
                replica.Id == node.User ? Colors.Gold : Colors.White);
        }
    }

    public override void _ExitTree() => node?.Dispose();
}
