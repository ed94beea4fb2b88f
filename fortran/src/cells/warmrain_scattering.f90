!> Writes a batch's results back to the host's arrays. That is the reverse of gathering them.
module warmrain_scattering
  use warmrain_batches, only: batch_t, least_density
  use warmrain_cells, only: lanes
  use warmrain_host_fields, only: before_processes, before_results, host_fields_t, offset_of
  use warmrain_host_terms, only: density
  use warmrain_kinds, only: i8, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, is_number, rain_mass, &
                              rain_number
  use warmrain_processes, only: all_processes, moment_changed, process_count
  use warmrain_screening, only: scan_t
  implicit none
  private
  public :: scatter_moments, scatter, scatter_number, scatter_in_units_of, scatter_processes
  public :: scatter_results, fill_run

contains

  !> Writes the moments to the cells in these lanes.
  pure subroutine scatter_moments(fields, batch, m, lane, row, moments, keeps_droplets)
    type(host_fields_t), intent(inout) :: fields
    type(batch_t), intent(in) :: batch
    integer, intent(in) :: m, lane(m)
    integer, intent(in) :: row(m)              !< the row of `moments` that holds each of them
    real(wp), intent(in) :: moments(lanes, batch%moments)
    logical, intent(in) :: keeps_droplets      !< the host's nc is not to be touched
    real(wp) :: by_lane(lanes)
    integer :: f

    if (batch%moments == basic_moments .and. all([(is_like_qc(fields, f), f=1, basic_moments)]) &
        .and. .not. (fields%per_volume .or. keeps_droplets)) then
      call put_moments(m, lane, row, batch%offset, fields%layout(:basic_moments)%origin, moments, &
                       fields%field(cloud_number)%value, fields%field(rain_number)%value, &
                       fields%field(cloud_mass)%value, fields%field(rain_mass)%value)
      return
    end if
    do f = 1, batch%moments
      if (f == cloud_number .and. keeps_droplets) cycle
      by_lane(lane) = moments(row, f)
      call scatter_in_units_of(f, fields, f, batch, m, lane, by_lane)
    end do
  end subroutine scatter_moments

  !> The usual case of that, in one pass.
  pure subroutine put_moments(m, lane, row, offset, origin, moments, nc, nr, qc, qr)
    integer, intent(in) :: m, lane(m), row(m)
    integer(i8), intent(in) :: offset(*), origin(basic_moments)
    real(wp), intent(in) :: moments(lanes, basic_moments)
    real(wp), intent(inout) :: nc(*), nr(*), qc(*), qr(*)
    integer :: j

    do j = 1, m
      nc(origin(cloud_number) + offset(lane(j))) = moments(row(j), cloud_number)
      nr(origin(rain_number) + offset(lane(j))) = moments(row(j), rain_number)
      qc(origin(cloud_mass) + offset(lane(j))) = moments(row(j), cloud_mass)
      qr(origin(rain_mass) + offset(lane(j))) = moments(row(j), rain_mass)
    end do
  end subroutine put_moments

  !> Whether field f has the strides of qc, so that a batch's offsets serve for it too.
  pure function is_like_qc(fields, f) result(alike)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: f
    logical :: alike

    alike = all(fields%layout(f)%stride == fields%layout(cloud_mass)%stride)
  end function is_like_qc

  !> Writes the values of these lanes to their cells in field f.
  pure subroutine scatter(fields, f, batch, m, lane, values)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: f, m, lane(m)
    type(batch_t), intent(in) :: batch
    real(wp), intent(in) :: values(*)  !< by lane
    integer :: j, row

    if (is_like_qc(fields, f)) then
      call put(m, lane, batch%offset, fields%layout(f)%origin, values, fields%field(f)%value)
      return
    end if
    do j = 1, m
      row = batch%ordinal(lane(j))/fields%extent(1)
      fields%field(f)%value(offset_of(fields%layout(f), &
                                      [batch%ordinal(lane(j)) - row*fields%extent(1), &
                                       mod(row, fields%extent(2)), row/fields%extent(2)])) &
        = values(lane(j))
    end do
  end subroutine scatter

  pure subroutine put(m, lane, offset, origin, values, field)
    integer, intent(in) :: m, lane(m)
    integer(i8), intent(in) :: offset(*), origin
    real(wp), intent(in) :: values(*)
    real(wp), intent(inout) :: field(*)
    integer :: j

    do j = 1, m
      field(origin + offset(lane(j))) = values(lane(j))
    end do
  end subroutine put

  !> The same for a number, or its rate, per kg of air. The host gets it per m3 if it asked so.
  pure subroutine scatter_number(fields, f, batch, m, lane, values)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: f, m, lane(m)
    type(batch_t), intent(in) :: batch
    real(wp), intent(in) :: values(*)  !< by lane
    real(wp) :: per_volume(lanes)

    if (fields%per_volume) then
      per_volume(lane) = values(lane)*max(batch%cells%host%term(lane, density), least_density)
      call scatter(fields, f, batch, m, lane, per_volume)
    else
      call scatter(fields, f, batch, m, lane, values)
    end if
  end subroutine scatter_number

  !> One or the other of those, for values in the units of this moment or of its rate.
  pure subroutine scatter_in_units_of(moment, fields, f, batch, m, lane, values)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: moment, f, m, lane(m)
    type(batch_t), intent(in) :: batch
    real(wp), intent(in) :: values(*)  !< by lane

    if (is_number(moment)) then
      call scatter_number(fields, f, batch, m, lane, values)
    else
      call scatter(fields, f, batch, m, lane, values)
    end if
  end subroutine scatter_in_units_of

  !> Writes each moment's result that the host wants, for the whole batch. Cells that are
  !> neighbours in the host's array are written as one slice, which is several times quicker.
  pure subroutine scatter_results(fields, batch, are_rates, results)
    type(host_fields_t), intent(inout) :: fields
    type(batch_t), intent(in) :: batch
    logical, intent(in) :: are_rates  !< and so in the units of their moments
    real(wp), intent(in) :: results(lanes, batch%moments)
    logical :: is_slice
    integer(i8) :: first
    integer :: m, f

    associate (n => batch%length)
      is_slice = iany(batch%offset(2:n) - batch%offset(:n - 1) - 1) == 0
      do m = 1, batch%moments
        f = before_results + m
        if (.not. associated(fields%field(f)%value)) cycle
        if (are_rates .and. is_number(m) .and. fields%per_volume) then
          call scatter_number(fields, f, batch, n, batch%every_lane, results(:, m))
        else if (is_slice .and. is_like_qc(fields, f)) then
          first = fields%layout(f)%origin + batch%offset(1)
          call put_slice(n, first, results(:, m), fields%field(f)%value)
        else
          call scatter(fields, f, batch, n, batch%every_lane, results(:, m))
        end if
      end do
    end associate
  end subroutine scatter_results

  !> As a routine of its own, it tells the compiler that the two arrays are contiguous and apart.
  pure subroutine put_slice(n, first, values, field)
    integer, intent(in) :: n
    integer(i8), intent(in) :: first
    real(wp), intent(in) :: values(n)
    real(wp), intent(inout) :: field(*)

    field(first:first + n - 1) = values
  end subroutine put_slice

  !> Writes the rates that the host wants. With third moments, `rates` has every process.
  pure subroutine scatter_processes(fields, batch, m, lane, rates)
    type(host_fields_t), intent(inout) :: fields
    type(batch_t), intent(in) :: batch
    integer, intent(in) :: m, lane(m)
    real(wp), intent(in) :: rates(lanes, *)
    integer :: p

    do p = 1, merge(process_count, all_processes, batch%moments == basic_moments)
      if (.not. associated(fields%field(before_processes + p)%value)) cycle
      call scatter_in_units_of(moment_changed(p), fields, before_processes + p, batch, m, lane, &
                               rates(:, p))
    end do
  end subroutine scatter_processes

  !> Sets the whole run to one value, in those of these fields that the host gave.
  pure subroutine fill_run(fields, scan, first_field, last_field, value)
    type(host_fields_t), intent(inout) :: fields
    type(scan_t), intent(in) :: scan
    integer, intent(in) :: first_field, last_field
    real(wp), intent(in) :: value
    integer(i8) :: first, stride
    integer :: f, i

    do f = first_field, last_field
      if (.not. associated(fields%field(f)%value)) cycle
      first = offset_of(fields%layout(f), scan%start)
      stride = fields%layout(f)%stride(1)
      if (stride == 1) then
        fields%field(f)%value(first:first + scan%length - 1) = value
      else
        do i = 0, scan%length - 1
          fields%field(f)%value(first + i*stride) = value
        end do
      end if
    end do
  end subroutine fill_run
end module warmrain_scattering
